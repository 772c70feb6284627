#pragma once

#include <cstdint>
#include <random>
#include <utility>

namespace lockbench {

// The standard fixes the engine's output but not the distributions', and a seed must mean the same
// everywhere.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : engine_(seed + stream * 0x9e3779b97f4a7c15U) {}

  std::uint64_t next() { return engine_(); }
  template <class Count>
  Count below(Count bound) {
    return static_cast<Count>(next() % bound);
  }
  double fraction() { return static_cast<double>(next() >> 11U) * 0x1p-53; }  // from 0, and below 1
  bool one_in(std::uint64_t chances) { return below(chances) == 0; }

  template <class Items>
  void shuffle(Items& items) {
    for (std::size_t left = items.size(); left > 1; --left) std::swap(items[left - 1], items[below(left)]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace lockbench
