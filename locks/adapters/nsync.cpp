// The mutex of the nsync library.
#include <nsync_mu.h>

#include "../api/plugin.hpp"

namespace {

struct NsyncMutex {
  NsyncMutex() { nsync::nsync_mu_init(&mutex); }
  void lock() { nsync::nsync_mu_lock(&mutex); }
  void unlock() { nsync::nsync_mu_unlock(&mutex); }

  nsync::nsync_mu mutex{};
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_nsync = lockbench::wrap<NsyncMutex>({
    .name = "nsync",
    .family = "library",
    .description = "nsync_mu",
    .source = "nsync",
});
