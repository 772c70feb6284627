#include "counter_rule.hpp"

#include <algorithm>

#include "walker.hpp"

namespace lockbench::check {
namespace {

// The moves that a thread has, and what comes of them, as far as a property can tell.
std::vector<int> prospects_of(System& system, const PlainState& state, std::uint32_t thread) {
  std::vector<int> prospects;
  Unchanged<PlainState> unchanged{&state};
  system.for_each_move(state, thread, [&](Move move) {
    const Stepped stepped = system.move(unchanged, move);
    prospects.push_back(stepped.status == Stepped::moved ? move.choice << 8U | (stepped.events & ~writes)
                                                         : -1);
  });
  return prospects;
}

}  // namespace

void require_counters_may_wrap(System& system, const LockInfo& lock, CheckOptions options) {
  const auto& cells = system.automata().runner().cells();
  const auto counter =
      std::ranges::find_if(cells, [](const DeclaredCell& cell) { return cell.counter.has_value(); });
  if (counter == cells.end()) return;
  // Without store buffers in either.
  options.memory = MemoryModel::sc;
  options.tries = false;
  System wrapping(lock, options);
  options.counters_wrap = false;
  System growing(lock, options);
  Random random(1);
  for (int walk = 0; walk < 4; ++walk) {
    Walker wrapped(wrapping);
    Walker grown(growing);
    for (std::uint32_t turn = 0; turn < std::min(300 * options.threads, 3000U) && !grown.has_collided();
         ++turn) {
      const std::uint32_t thread = random.below(options.threads);
      if (prospects_of(wrapping, wrapped.state(), thread) != prospects_of(growing, grown.state(), thread)) {
        system.automata().runner().refuse_lock(
            "it depends on where a Counter wraps; compare its values for equality only, step them with "
            "after(), and "
            "have at most N of them in use at once",
            counter->counter.value_or(Site{}));
      }
      const Role role = lock.has_readers() && random.one_in(2) ? Role::reader : Role::writer;
      wrapped.step(thread, role);
      grown.step(thread, role);
    }
  }
}

}  // namespace lockbench::check
