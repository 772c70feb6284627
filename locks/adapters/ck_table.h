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

/* One function of the ABI, over a call that needs only the lock. */
#define LOCKBENCH_CK_CALL(name, call)                      \
  static void name(void* lock, lockbench_thread* thread) { \
    (void)thread;                                          \
    call(lock);                                            \
  }

/* The operations `name`_ops of a reader-writer lock that is valid when zeroed, and whose functions start with
 * `name`. */
#define LOCKBENCH_CK_SHARED_OPS(name)                                            \
  static void* name##_create(const lockbench_setup* setup) {                     \
    return setup->allocate(setup->arena, sizeof(struct name));                   \
  }                                                                              \
  LOCKBENCH_CK_CALL(name##_enter, name##_write_lock)                             \
  LOCKBENCH_CK_CALL(name##_leave, name##_write_unlock)                           \
  LOCKBENCH_CK_CALL(name##_enter_shared, name##_read_lock)                       \
  LOCKBENCH_CK_CALL(name##_leave_shared, name##_read_unlock)                     \
  static const lockbench_ops name##_ops = {.struct_size = sizeof(lockbench_ops), \
                                           .create = name##_create,              \
                                           .lock = name##_enter,                 \
                                           .unlock = name##_leave,               \
                                           .lock_shared = name##_enter_shared,   \
                                           .unlock_shared = name##_leave_shared}

#endif
