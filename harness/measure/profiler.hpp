// `perf record`, attached to this process and its children, and sampling only when told to.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>

#include "harness/support/files.hpp"

namespace lockbench {

class Profiler {
 public:
  // Refuses if there is no perf on the PATH.
  static void require_installed();

  // Refuses unless perf starts and answers.
  explicit Profiler(const std::filesystem::path& data_file);
  Profiler(const Profiler&) = delete;
  Profiler& operator=(const Profiler&) = delete;
  ~Profiler() { stop(); }

  // Returns when perf has obeyed. A child process may call it too.
  void set_sampling(bool on, const std::function<void()>& while_waiting = {}) const;

  // Refuses unless perf wrote all of its file.
  void finish();

 private:
  bool stop();

  std::filesystem::path data_file_;
  Descriptor commands_;
  Descriptor answers_;
  pid_t perf_ = -1;
};

// Sends one command through perf's control FIFO. False if perf is gone, or silent for a minute.
bool command_perf(int commands, int answers, std::string_view command,
                  const std::function<void()>& while_waiting);

}  // namespace lockbench
