/* Plugins that must be refused, one for each macro. */
#include <lockbench/api/abi.h>
#include <stdlib.h>

#ifdef CRASHES
__attribute__((constructor)) static void crash(void) { abort(); }
#endif

#ifdef NO_ENTRY
int some_other_function(void) { return 0; }
#else
static void* create_nothing(const lockbench_setup* setup) { return setup->allocate(setup->arena, 1); }

static void do_nothing(void* lock, lockbench_thread* thread) {
  (void)lock;
  (void)thread;
}

const lockbench_plugin* lockbench_plugin_entry(void) {
  static const lockbench_ops ops = {sizeof ops, create_nothing, NULL, NULL, do_nothing, do_nothing};
  static const lockbench_lock clashing = {.struct_size = sizeof clashing, .name = "Ticket", .bare = &ops};
  static const lockbench_lock* const locks[] = {&clashing};
  static lockbench_plugin plugin = {LOCKBENCH_ABI_VERSION, sizeof plugin, 1, locks};
#ifdef NEWER
  plugin.abi_version = LOCKBENCH_ABI_VERSION + 1;
#endif
  return &plugin;
}
#endif
