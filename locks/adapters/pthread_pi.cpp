// A priority-inheritance mutex: under contention the kernel chooses the next owner.
#include "../api/plugin.hpp"
#include "pthread_mutex.hpp"

using InheritingMutex = lockbench::PthreadMutex<::pthread_mutexattr_setprotocol, PTHREAD_PRIO_INHERIT>;

extern "C" const lockbench_lock lockbench_adapter_pthread_pi = lockbench::wrap<InheritingMutex>({
    .name = "pthread-pi",
    .family = "library",
    .description = "A pthread mutex with priority inheritance",
    .source = "the C library",
    .only_holder_releases = true,
});
