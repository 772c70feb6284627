// glibc's rwlock, told to prefer writers. It ignores PTHREAD_RWLOCK_PREFER_WRITER_NP.
#include "../api/plugin.hpp"
#include "pthread_rwlock.hpp"

using WritersRwlock = lockbench::PthreadRwlock<PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP>;

extern "C" const lockbench_lock lockbench_adapter_pthread_rwlock_writer = lockbench::wrap<WritersRwlock>({
    .name = "pthread-rwlock-writer",
    .family = "library",
    .description = "pthread_rwlock_t, set to prefer writers",
    .source = "glibc",
    .only_holder_releases = true,
});
