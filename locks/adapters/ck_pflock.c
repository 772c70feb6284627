/* Concurrency Kit's phase-fair lock. */
#include <ck_pflock.h>

#include "ck_table.h"

LOCKBENCH_CK_SHARED_OPS(ck_pflock);

const lockbench_lock lockbench_adapter_ck_pflock =
    LOCKBENCH_CK_TABLE("ck-pflock", "ck_pflock", &ck_pflock_ops);
