/* Concurrency Kit's reader-writer lock, which prefers writers. */
#include <ck_rwlock.h>

#include "ck_table.h"

LOCKBENCH_CK_SHARED_OPS(ck_rwlock);

const lockbench_lock lockbench_adapter_ck_rwlock =
    LOCKBENCH_CK_TABLE("ck-rwlock", "ck_rwlock", &ck_rwlock_ops);
