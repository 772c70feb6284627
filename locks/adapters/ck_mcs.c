/* Concurrency Kit's MCS lock, with the tail and each node on a line of its own, as `mcs` has them. */
#include "ck_table.h"

struct mcs {
  ck_spinlock_mcs_t tail;
  struct {
    _Alignas(LOCKBENCH_CACHE_LINE) ck_spinlock_mcs_context_t node;
  } threads[];
};

static void* mcs_create(const lockbench_setup* setup) {
  struct mcs* mcs = setup->allocate(setup->arena, sizeof *mcs + setup->threads * sizeof mcs->threads[0]);
  if (mcs != NULL) ck_spinlock_mcs_init(&mcs->tail);
  return mcs;
}

static void mcs_lock(void* lock, lockbench_thread* thread) {
  struct mcs* mcs = lock;
  ck_spinlock_mcs_lock(&mcs->tail, &mcs->threads[thread->index].node);
}

static void mcs_unlock(void* lock, lockbench_thread* thread) {
  struct mcs* mcs = lock;
  ck_spinlock_mcs_unlock(&mcs->tail, &mcs->threads[thread->index].node);
}

static const lockbench_ops mcs_ops = {
    .struct_size = sizeof(lockbench_ops), .create = mcs_create, .lock = mcs_lock, .unlock = mcs_unlock};

const lockbench_lock lockbench_adapter_ck_mcs = LOCKBENCH_CK_TABLE("ck-mcs", "ck_spinlock_mcs", &mcs_ops);
