#include "profiler.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>

#include "harness/support/error.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

// Holds the two FIFOs until perf has opened them.
class FifoFolder {
 public:
  FifoFolder() : path_((std::filesystem::temp_directory_path() / "lockbench-XXXXXX").string()) {
    if (::mkdtemp(path_.data()) == nullptr) refuse("cannot create {}: {}", path_, errno_text(errno));
  }
  FifoFolder(const FifoFolder&) = delete;
  FifoFolder& operator=(const FifoFolder&) = delete;
  ~FifoFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] Descriptor open(const char* name, int flags) const {
    const std::string fifo = path_ + "/" + name;
    Descriptor opened(::mkfifo(fifo.c_str(), 0600) == 0 ? ::open(fifo.c_str(), flags | O_NONBLOCK | O_CLOEXEC)
                                                        : -1);
    if (!opened) refuse("cannot create {}: {}", fifo, errno_text(errno));
    return opened;
  }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

pid_t start_perf(std::vector<std::string> words) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const pid_t pid = ::fork();
  if (pid < 0) refuse("cannot start perf: {}", errno_text(errno));
  if (pid > 0) return pid;
  ::setsid();  // Ctrl-C is for lockbench, which then stops perf in good order
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  ::dup2(STDERR_FILENO, STDOUT_FILENO);
  ::execvp(arguments.front(), arguments.data());
  ::_exit(127);
}

}  // namespace

bool command_perf(int commands, int answers, std::string_view command,
                  const std::function<void()>& while_waiting) {
  std::array<char, 5> answer{};  // "ack\n" and a NUL
  while (::read(answers, answer.data(), answer.size()) > 0) {
    // An answer to a child that has died.
  }
  if (write_all(commands, std::string(command) + "\n") != 0) return false;
  std::size_t got = 0;
  for (int waits = 0; got < answer.size() && waits < 600; ++waits) {
    if (while_waiting) while_waiting();
    pollfd readable{.fd = answers, .events = POLLIN};
    if (::poll(&readable, 1, 100) != 1) continue;
    const ssize_t more = ::read(answers, answer.data() + got, answer.size() - got);
    if (more == 0) return false;
    if (more > 0) got += static_cast<std::size_t>(more);
  }
  return got == answer.size();
}

void Profiler::require_installed() {
  const char* path = std::getenv("PATH");
  for (const std::string& folder : split(path == nullptr ? "/bin:/usr/bin" : path, ':')) {
    if (::access((std::filesystem::path(folder) / "perf").c_str(), X_OK) == 0) return;
  }
  refuse("--perf-record needs perf on the PATH; install the package linux-perf");
}

Profiler::Profiler(const std::filesystem::path& data_file) : data_file_(data_file) {
  const FifoFolder fifos;
  commands_ = fifos.open("control", O_RDWR);
  answers_ = fifos.open("ack", O_RDONLY);
  perf_ = start_perf({"perf", "record", "--no-buildid-cache", "--delay=-1",
                      fmt::format("--control=fifo:{0}/control,{0}/ack", fifos.path()), "--pid",
                      fmt::to_string(::getpid()), "--output", data_file.string()});
  const auto require_alive = [&] {
    if (::waitpid(perf_, nullptr, WNOHANG) != 0)
      refuse("--perf-record: perf record did not start; its message is above");
  };
  if (command_perf(commands_.get(), answers_.get(), "disable", require_alive)) return;
  stop();
  refuse("--perf-record: perf record did not start; its message is above");
}

void Profiler::set_sampling(bool on, const std::function<void()>& while_waiting) const {
  if (!command_perf(commands_.get(), answers_.get(), on ? "enable" : "disable", while_waiting))
    refuse("perf record stopped answering");
}

bool Profiler::stop() {
  if (perf_ < 0) return true;
  ::kill(perf_, SIGINT);
  int status = 0;
  while (::waitpid(perf_, &status, 0) < 0 && errno == EINTR) {
  }
  perf_ = -1;
  return status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
}

void Profiler::finish() {
  if (!stop()) refuse("perf record could not finish {}", data_file_.string());
}

}  // namespace lockbench
