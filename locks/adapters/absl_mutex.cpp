// Abseil's mutex, which readers can share.
#include <absl/synchronization/mutex.h>

#include "../api/plugin.hpp"

namespace {

struct AbslMutex {
  void lock() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.Lock(); }
  void unlock() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.Unlock(); }
  bool try_lock() ABSL_NO_THREAD_SAFETY_ANALYSIS { return mutex.TryLock(); }
  void lock_shared() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.ReaderLock(); }
  void unlock_shared() ABSL_NO_THREAD_SAFETY_ANALYSIS { mutex.ReaderUnlock(); }
  bool try_lock_shared() ABSL_NO_THREAD_SAFETY_ANALYSIS { return mutex.ReaderTryLock(); }

  absl::Mutex mutex;
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_absl_mutex = lockbench::wrap<AbslMutex>({
    .name = "absl-mutex",
    .family = "library",
    .description = "absl::Mutex",
    .source = "Abseil",
});
