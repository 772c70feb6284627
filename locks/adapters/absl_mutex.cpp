// Abseil's mutex.
#include <absl/synchronization/mutex.h>

#include "../api/plugin.hpp"

namespace {

struct AbslMutex {
  void lock() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.Lock(); }
  void unlock() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.Unlock(); }

  absl::Mutex mutex;
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_absl_mutex = lockbench::wrap<AbslMutex>({
    .name = "absl-mutex",
    .family = "library",
    .description = "absl::Mutex",
    .source = "Abseil",
});
