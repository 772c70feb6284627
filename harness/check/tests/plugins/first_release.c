/* Checked builds over the ABI as it was first released: test-and-set, and one that enters after seven tries.
 */
#include "../../../../locks/tests/frozen_v1/abi.h"

static void* create(const lockbench_setup* setup) {
  if (setup->checker != NULL) setup->checker->declare(setup->checker->host, "held", -1, -1, 0, 1);
  return setup->allocate(setup->arena, 1);
}

/* Returns the old value, or -1 to stop. */
static int write_held(const lockbench_checker* checker, uint32_t kind, uint64_t value) {
  lockbench_step step = {
      .struct_size = sizeof step, .kind = kind, .flags = LOCKBENCH_DRAINS, .cells = {0, LOCKBENCH_NO_CELL}};
  const uint32_t answer = checker->begin(checker->host, &step);
  if (answer == LOCKBENCH_STOP) return -1;
  if (answer == LOCKBENCH_PERFORM) {
    step.effects = LOCKBENCH_WRITES;
    step.written = value;
    step.result = kind == LOCKBENCH_UPDATE ? step.seen[0] : 0;
    checker->finish(checker->host, &step);
  }
  return (int)step.result;
}

static void take(const lockbench_checker* checker, int most_tries) {
  const uint64_t mark = checker->mark(checker->host);
  for (int tries = 1; write_held(checker, LOCKBENCH_UPDATE, 1) == 1 && tries != most_tries; ++tries) {
    if (checker->rewind(checker->host, mark) != 0) return;
  }
}

static void lock(void* held, lockbench_thread* thread) {
  (void)held;
  take(thread->checker, 0);
}

static void give_up(void* held, lockbench_thread* thread) {
  (void)held;
  take(thread->checker, 7);
}

static void unlock(void* held, lockbench_thread* thread) {
  (void)held;
  write_held(thread->checker, LOCKBENCH_STORE, 0);
}

const lockbench_plugin* lockbench_plugin_entry(void) {
  static const lockbench_ops ops[] = {{sizeof *ops, create, NULL, NULL, lock, unlock},
                                      {sizeof *ops, create, NULL, NULL, give_up, unlock}};
  static const lockbench_lock locks[] = {
      {.struct_size = sizeof *locks, .name = "old-tas", .bare = ops, .checked = ops},
      {.struct_size = sizeof *locks, .name = "old-giveup", .bare = ops, .checked = ops + 1}};
  static const lockbench_lock* const table[] = {locks, locks + 1};
  static const lockbench_plugin plugin = {LOCKBENCH_ABI_VERSION, sizeof plugin, 2, table};
  return &plugin;
}
