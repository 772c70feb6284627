/* A plugin in plain C: a ticket lock with a request mark, so that its claim is tested. */
#include <lockbench/api/abi.h>
#include <stdatomic.h>

struct ticket {
  atomic_uint next;
  atomic_uint serving;
};

static void* create(const lockbench_setup* setup) {
  return setup->allocate(setup->arena, sizeof(struct ticket));
}

static inline void enter(struct ticket* ticket, lockbench_thread* thread, int is_probed) {
  /* Relaxed: the number only has to be unique. */
  const unsigned mine = atomic_fetch_add_explicit(&ticket->next, 1, memory_order_relaxed);
  if (is_probed) lockbench_requested(thread);
  uint32_t spins = 0;
  /* Pairs with the store in unlock. */
  while (atomic_load_explicit(&ticket->serving, memory_order_acquire) != mine)
    lockbench_relax(thread, &spins);
  thread->state[0] = mine;
}

static void bare_lock(void* lock, lockbench_thread* thread) { enter(lock, thread, 0); }
static void probed_lock(void* lock, lockbench_thread* thread) { enter(lock, thread, 1); }

static void unlock(void* lock, lockbench_thread* thread) {
  /* Pairs with the load in enter. */
  atomic_store_explicit(&((struct ticket*)lock)->serving, (unsigned)thread->state[0] + 1,
                        memory_order_release);
}

static uint64_t first_come_first_served(uint32_t threads) { return threads - 1; }

static const lockbench_ops bare = {
    .struct_size = sizeof bare, .create = create, .lock = bare_lock, .unlock = unlock};
static const lockbench_ops probed = {
    .struct_size = sizeof probed, .create = create, .lock = probed_lock, .unlock = unlock};
static const lockbench_lock table = {.struct_size = sizeof table,
                                     .name = "c-ticket",
                                     .request_step = "taking a ticket",
                                     .overtake_bound = first_come_first_served,
                                     .bare = &bare,
                                     .probed = &probed};

const lockbench_plugin* lockbench_plugin_entry(void) {
  static const lockbench_lock* const locks[] = {&table};
  static const lockbench_plugin plugin = {LOCKBENCH_ABI_VERSION, sizeof plugin, 1, locks};
  return &plugin;
}
