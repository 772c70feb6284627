// The C++ library's reader-writer lock.
#include <shared_mutex>

#include "../api/plugin.hpp"

extern "C" const lockbench_lock lockbench_adapter_std_shared_mutex = lockbench::wrap<std::shared_mutex>({
    .name = "std-shared-mutex",
    .family = "library",
    .description = "std::shared_mutex",
    .source = "the C++ standard library",
    .only_holder_releases = true,
});
