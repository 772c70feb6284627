// The C library's spinlock. It never yields, whatever the scenario's `wait` says.
#include <pthread.h>

#include "../api/plugin.hpp"

namespace {

class PthreadSpin {
 public:
  PthreadSpin() { ::pthread_spin_init(&lock_, PTHREAD_PROCESS_PRIVATE); }
  ~PthreadSpin() { ::pthread_spin_destroy(&lock_); }

  void lock() { ::pthread_spin_lock(&lock_); }
  bool try_lock() { return ::pthread_spin_trylock(&lock_) == 0; }
  void unlock() { ::pthread_spin_unlock(&lock_); }

 private:
  pthread_spinlock_t lock_{};
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_pthread_spin = lockbench::wrap<PthreadSpin>({
    .name = "pthread-spin",
    .family = "library",
    .description = "pthread_spinlock_t",
    .source = "the C library",
    .only_spins = true,
});
