/* What the adapters for Concurrency Kit share. Its headers are C only, and its locks never yield. */
#ifndef LOCKBENCH_ADAPTERS_CK_TABLE_H
#define LOCKBENCH_ADAPTERS_CK_TABLE_H

#include <ck_spinlock.h>

#include "../api/abi.h"

#define LOCKBENCH_CK_TABLE(lock_name, lock_description, ops)                                           \
  {                                                                                                    \
    .struct_size = sizeof(lockbench_lock),                                                             \
    .flags = LOCKBENCH_ONLY_SPINS | LOCKBENCH_CLAIMS_RELEASE_COMPLETES, .name = (lock_name),           \
    .family = "library", .description = (lock_description), .source = "Concurrency Kit", .bare = (ops) \
  }

#endif
