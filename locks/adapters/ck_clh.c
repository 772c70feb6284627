/* Concurrency Kit's CLH lock, with the tail and each node on a line of its own, as `clh` has them. */
#include <string.h>

#include "ck_table.h"

struct clh {
  ck_spinlock_clh_t* tail;
  struct {
    _Alignas(LOCKBENCH_CACHE_LINE) ck_spinlock_clh_t node;
  } nodes[]; /* one more than there are threads */
};

/* Nodes move between threads; each keeps a pointer to its present one in its state. */
static ck_spinlock_clh_t* node_of(const lockbench_thread* thread) {
  void* node = NULL;
  memcpy(&node, thread->state, sizeof node);
  return node;
}

static void give_node(lockbench_thread* thread, void* node) { memcpy(thread->state, &node, sizeof node); }

static void* clh_create(const lockbench_setup* setup) {
  struct clh* clh = setup->allocate(setup->arena, sizeof *clh + (setup->threads + 1) * sizeof clh->nodes[0]);
  if (clh != NULL) ck_spinlock_clh_init(&clh->tail, &clh->nodes[0].node);
  return clh;
}

static void clh_init_thread(void* lock, lockbench_thread* thread) {
  give_node(thread, &((struct clh*)lock)->nodes[thread->index + 1].node);
}

static void clh_lock(void* lock, lockbench_thread* thread) {
  ck_spinlock_clh_lock(&((struct clh*)lock)->tail, node_of(thread));
}

static void clh_unlock(void* lock, lockbench_thread* thread) {
  (void)lock;
  ck_spinlock_clh_t* node = node_of(thread);
  ck_spinlock_clh_unlock(&node);
  give_node(thread, node);
}

static const lockbench_ops clh_ops = {.struct_size = sizeof(lockbench_ops),
                                      .create = clh_create,
                                      .init_thread = clh_init_thread,
                                      .lock = clh_lock,
                                      .unlock = clh_unlock};

const lockbench_lock lockbench_adapter_ck_clh = LOCKBENCH_CK_TABLE("ck-clh", "ck_spinlock_clh", &clh_ops);
