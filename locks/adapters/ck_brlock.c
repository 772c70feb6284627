/* Concurrency Kit's big-reader lock. Each thread's record is on a line of its own. */
#include <ck_brlock.h>

#include "ck_table.h"

struct big_reader {
  ck_brlock_t lock; /* first, so that a handle points to it too */
  char* records;
};

static ck_brlock_reader_t* record_of(const struct big_reader* lock, size_t index) {
  return (ck_brlock_reader_t*)(void*)(lock->records + index * LOCKBENCH_CACHE_LINE);
}

static void* brlock_create(const lockbench_setup* setup) {
  struct big_reader* lock = setup->allocate(setup->arena, sizeof *lock);
  if (lock == NULL) return NULL;
  lock->records = setup->allocate(setup->arena, (size_t)setup->threads * LOCKBENCH_CACHE_LINE);
  if (lock->records == NULL) return NULL;
  ck_brlock_init(&lock->lock);
  for (size_t i = 0; i < setup->threads; ++i) ck_brlock_read_register(&lock->lock, record_of(lock, i));
  return lock;
}

LOCKBENCH_CK_CALL(brlock_enter, ck_brlock_write_lock)
LOCKBENCH_CK_CALL(brlock_leave, ck_brlock_write_unlock)

static void brlock_enter_shared(void* lock, lockbench_thread* thread) {
  ck_brlock_read_lock(lock, record_of(lock, thread->index));
}

static void brlock_leave_shared(void* lock, lockbench_thread* thread) {
  ck_brlock_read_unlock(record_of(lock, thread->index));
}

static const lockbench_ops brlock_ops = {.struct_size = sizeof(lockbench_ops),
                                         .create = brlock_create,
                                         .lock = brlock_enter,
                                         .unlock = brlock_leave,
                                         .lock_shared = brlock_enter_shared,
                                         .unlock_shared = brlock_leave_shared};

const lockbench_lock lockbench_adapter_ck_brlock = LOCKBENCH_CK_TABLE("ck-brlock", "ck_brlock", &brlock_ops);
