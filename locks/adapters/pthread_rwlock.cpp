// glibc's rwlock as it is by default, which std::shared_mutex is too.
#include "pthread_rwlock.hpp"
#include "../api/plugin.hpp"

using ReadersRwlock = lockbench::PthreadRwlock<PTHREAD_RWLOCK_PREFER_READER_NP>;

extern "C" const lockbench_lock lockbench_adapter_pthread_rwlock = lockbench::wrap<ReadersRwlock>({
    .name = "pthread-rwlock",
    .family = "library",
    .description = "pthread_rwlock_t, which prefers readers",
    .source = "glibc",
    .only_holder_releases = true,
});
