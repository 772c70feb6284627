// glibc's mutex that spins for a while before it sleeps.
#include "../api/plugin.hpp"
#include "pthread_mutex.hpp"

using AdaptiveMutex = lockbench::PthreadMutex<::pthread_mutexattr_settype, PTHREAD_MUTEX_ADAPTIVE_NP>;

extern "C" const lockbench_lock lockbench_adapter_pthread_adaptive = lockbench::wrap<AdaptiveMutex>({
    .name = "pthread-adaptive",
    .family = "library",
    .description = "A pthread mutex that spins before it sleeps",
    .source = "glibc",
});
