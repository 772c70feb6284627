// Runs a program to its end, or to a time limit, and leaves none of its processes behind.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace lockbench {

struct ProgramEnd {
  bool timed_out = false;
  int wait_status = 0;
  std::uint64_t elapsed_ns = 0;
  std::string out;  // the end of each
  std::string err;
};

struct Supervision {
  std::uint64_t timeout_ns = 0;
  bool keeps_out = false;
  std::function<void()> prepare;  // in the child
  std::function<void()> on_tick;
};

// Its input is empty. An interrupt throws Interrupted.
ProgramEnd supervise(const std::vector<std::string>& command, const Supervision& supervision);

}  // namespace lockbench
