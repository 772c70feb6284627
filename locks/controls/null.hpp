// No lock at all: what is left is the harness's own cost.
#pragma once

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Null {
 public:
  static constexpr About about{
      .name = "null",
      .family = "control",
      .description = "Does nothing and claims nothing: the cost of the harness",
      .release_completes = false,
      .exclusive = false,
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit Null(const Setup& /*setup*/) {}

  void lock(Self /*self*/) {}
  void unlock(Self /*self*/) {}
};

}  // namespace lockbench
