// The C++ library's mutex; with glibc, a futex lock that a running thread may take ahead of sleepers.
#include <mutex>

#include "../api/plugin.hpp"

extern "C" const lockbench_lock lockbench_adapter_std_mutex = lockbench::wrap<std::mutex>({
    .name = "std-mutex",
    .family = "library",
    .description = "std::mutex",
    .source = "the C++ standard library",
});
