// What this process was started with, so that a program that it runs can have the same.
#pragma once

#include <array>
#include <csignal>

namespace lockbench {

class Inheritance {
 public:
  // Before anything changes them: the ignored and the blocked signals, and which standard streams are closed.
  Inheritance();

  // In a child.
  void restore() const;

 private:
  sigset_t ignored_{};
  sigset_t blocked_{};
  std::array<bool, 3> is_closed_{};
};

}  // namespace lockbench
