// Work that takes a given time and reads no clock: a chain of multiplications, each waiting for the last.
#pragma once

#include <cstdint>

#include "clock.hpp"

namespace lockbench {

// Never inlined, so that the code that was calibrated is the code that runs.
void run_turns(std::uint64_t turns);

class Delay {
 public:
  Delay() = default;
  // Calibrates on the calling thread's CPU: cores may differ in speed.
  Delay(std::uint64_t ns, const Clock& clock);

  void run() const {
    if (turns_ != 0) run_turns(turns_);
  }

  [[nodiscard]] std::uint64_t turns() const { return turns_; }
  // What run() takes now, on this CPU.
  [[nodiscard]] double measure_ns(const Clock& clock) const;

 private:
  std::uint64_t turns_ = 0;
};

}  // namespace lockbench
