// oneTBB's MCS lock, whose queue node is its scoped_lock. It spins, and then yields.
#include <oneapi/tbb/queuing_mutex.h>

#include "../api/plugin.hpp"

namespace {

class TbbQueuing {
 public:
  static constexpr lockbench::About about{
      .name = "tbb-queuing",
      .family = "library",
      .description = "tbb::queuing_mutex",
      .source = "oneTBB",
  };
  using Self = lockbench::Thread<lockbench::Bare>;

  explicit TbbQueuing(const lockbench::Setup& setup)
      : nodes_(setup, setup.threads(), [](std::uint32_t /*thread*/) { return Node{}; }) {}

  void lock(Self self) { new (nodes_[self.id()].bytes.data()) Guard(mutex_); }
  void unlock(Self self) { std::launder(reinterpret_cast<Guard*>(nodes_[self.id()].bytes.data()))->~Guard(); }

 private:
  using Guard = tbb::queuing_mutex::scoped_lock;

  struct alignas(lockbench::cache_line) Node {
    std::array<std::byte, sizeof(Guard)> bytes;
  };

  lockbench::Array<Node> nodes_;
  alignas(lockbench::cache_line) tbb::queuing_mutex mutex_;
};

}  // namespace

extern "C" const lockbench_lock lockbench_adapter_tbb_queuing = lockbench::adapt<TbbQueuing>();
