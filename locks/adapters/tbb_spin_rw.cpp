// oneTBB's spinning reader-writer lock, which prefers writers. It backs off, and then yields.
#include <oneapi/tbb/spin_rw_mutex.h>

#include "../api/plugin.hpp"

extern "C" const lockbench_lock lockbench_adapter_tbb_spin_rw = lockbench::wrap<tbb::spin_rw_mutex>({
    .name = "tbb-spin-rw",
    .family = "library",
    .description = "tbb::spin_rw_mutex",
    .source = "oneTBB",
});
