// oneTBB's test-and-set lock. It backs off, and then yields.
#include <oneapi/tbb/spin_mutex.h>

#include "../api/plugin.hpp"

extern "C" const lockbench_lock lockbench_adapter_tbb_spin = lockbench::wrap<tbb::spin_mutex>({
    .name = "tbb-spin",
    .family = "library",
    .description = "tbb::spin_mutex",
    .source = "oneTBB",
});
