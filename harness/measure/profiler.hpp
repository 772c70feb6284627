// `perf record`, attached to this process's present threads, and sampling only when told to.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>

#include "harness/support/files.hpp"

namespace lockbench {

// One for each pass: perf learns no symbols for a process that starts while it is not sampling.
class Profiler {
 public:
  // Refuses if there is no perf on the PATH.
  static void require_installed();

  // Every call refuses, with perf's own message, unless perf obeys.
  Profiler(const std::filesystem::path& data_file, std::function<void()> while_waiting);
  Profiler(const Profiler&) = delete;
  Profiler& operator=(const Profiler&) = delete;
  ~Profiler() { stop(); }

  void set_sampling(bool on);
  void finish();

 private:
  bool has_ended();
  void stop();
  [[noreturn]] void fail();

  std::function<void()> while_waiting_;
  Descriptor commands_;
  Descriptor answers_;
  Descriptor messages_;
  pid_t perf_ = -1;
  int status_ = 0;
};

// Sends one command through perf's control FIFO. False if perf closes it, or `keeps_waiting` says no.
bool command_perf(int commands, int answers, std::string_view command,
                  const std::function<bool()>& keeps_waiting);

}  // namespace lockbench
