/* A plugin as built against version 1 of the ABI, with all three builds and a parameter. Every later
 * lockbench must load, run and check it, so neither this file nor the header beside it may change. */
#include <string.h>

#include "abi.h"

/* A test-and-set lock. With the parameter `barge` it does not wait, which shows that settings arrive. */
struct flag {
  uint32_t held; /* in the checked build, the cell's number */
  uint64_t barge;
};

static void* make(const lockbench_setup* setup) {
  struct flag* flag = setup->allocate(setup->arena, sizeof *flag);
  if (flag == NULL) return NULL;
  for (uint64_t i = 0; i < setup->setting_count; ++i) {
    if (strcmp(setup->settings[i].name, "barge") == 0) flag->barge = setup->settings[i].value;
  }
  if (setup->checker != NULL)
    flag->held = setup->checker->declare(setup->checker->host, "held", -1, -1, 0, 1);
  return flag;
}

static void take(void* lock, lockbench_thread* thread) {
  struct flag* flag = lock;
  uint32_t spins = 0;
  /* Pairs with the store in give. */
  while (__atomic_exchange_n(&flag->held, 1, __ATOMIC_ACQUIRE) && !flag->barge)
    lockbench_relax(thread, &spins);
}

static void take_probed(void* lock, lockbench_thread* thread) {
  lockbench_requested(thread);
  take(lock, thread);
}

static void give(void* lock, lockbench_thread* thread) {
  (void)thread;
  /* Pairs with the exchange in take. */
  __atomic_store_n(&((struct flag*)lock)->held, 0, __ATOMIC_RELEASE);
}

/* Returns the old value, or -1 to stop. */
static int swap(const struct flag* flag, const lockbench_checker* checker, uint64_t value) {
  lockbench_step step = {.struct_size = sizeof step,
                         .kind = LOCKBENCH_UPDATE,
                         .flags = LOCKBENCH_DRAINS,
                         .cells = {flag->held, LOCKBENCH_NO_CELL}};
  const uint32_t answer = checker->begin(checker->host, &step);
  if (answer == LOCKBENCH_PERFORM) {
    step.effects = LOCKBENCH_WRITES;
    step.written = value;
    step.result = step.seen[0];
    checker->finish(checker->host, &step);
  }
  return answer == LOCKBENCH_STOP ? -1 : (int)step.result;
}

static void take_checked(void* lock, lockbench_thread* thread) {
  const lockbench_checker* checker = thread->checker;
  checker->requested(checker->host);
  const uint64_t mark = checker->mark(checker->host);
  while (swap(lock, checker, 1) == 1 && !((struct flag*)lock)->barge) {
    if (checker->rewind(checker->host, mark)) return;
  }
}

static void give_checked(void* lock, lockbench_thread* thread) { swap(lock, thread->checker, 0); }

const lockbench_plugin* lockbench_plugin_entry(void) {
  static const lockbench_ops builds[] = {
      {sizeof(lockbench_ops), make, NULL, NULL, take, give},
      {sizeof(lockbench_ops), make, NULL, NULL, take_probed, give},
      {sizeof(lockbench_ops), make, NULL, NULL, take_checked, give_checked}};
  static const lockbench_parameter barge = {"barge", "1 lets everyone in", 0, 0, 1};
  static const lockbench_lock table = {.struct_size = sizeof table,
                                       .flags = LOCKBENCH_CLAIMS_RELEASE_COMPLETES,
                                       .max_threads = 8,
                                       .name = "frozen-v1",
                                       .description = "Built against version 1",
                                       .bare = &builds[0],
                                       .probed = &builds[1],
                                       .checked = &builds[2],
                                       .parameters = &barge,
                                       .parameter_count = 1};
  static const lockbench_lock* const locks[] = {&table};
  static const lockbench_plugin plugin = {1, sizeof plugin, 1, locks};
  return &plugin;
}
