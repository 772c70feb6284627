// The mutex of the nsync library.
#include <nsync_mu.h>

#include "../api/plugin.hpp"

namespace {

struct NsyncMutex {
  NsyncMutex() { nsync::nsync_mu_init(&mutex); }
  void lock() { nsync::nsync_mu_lock(&mutex); }
  void unlock() { nsync::nsync_mu_unlock(&mutex); }
  bool try_lock() { return nsync::nsync_mu_trylock(&mutex) != 0; }
  void lock_shared() { nsync::nsync_mu_rlock(&mutex); }
  void unlock_shared() { nsync::nsync_mu_runlock(&mutex); }
  bool try_lock_shared() { return nsync::nsync_mu_rtrylock(&mutex) != 0; }

  nsync::nsync_mu mutex{};
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_nsync = lockbench::wrap<NsyncMutex>({
    .name = "nsync",
    .family = "library",
    .description = "nsync_mu",
    .source = "nsync",
});
