/* Concurrency Kit's task-fair lock. */
#include <ck_tflock.h>

#include "ck_table.h"

LOCKBENCH_CK_SHARED_OPS(ck_tflock_ticket);

const lockbench_lock lockbench_adapter_ck_tflock =
    LOCKBENCH_CK_TABLE("ck-tflock", "ck_tflock_ticket", &ck_tflock_ticket_ops);
