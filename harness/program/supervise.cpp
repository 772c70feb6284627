#include "supervise.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <set>

#include "harness/measure/clock.hpp"
#include "harness/process/interrupt.hpp"
#include "harness/support/error.hpp"
#include "harness/support/files.hpp"
#include "harness/support/text.hpp"
#include "launch.hpp"

namespace lockbench {
namespace {

std::set<pid_t> own_children() {
  std::set<pid_t> children;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const auto pid = parse_unsigned(entry.path().filename().string());
    const std::string stat = pid ? read_system_file(entry.path() / "stat").value_or("") : "";
    const std::vector<std::string> fields = split(stat.substr(stat.rfind(')') + 1), ' ');
    if (pid && fields.size() > 2 && fields[2] == fmt::to_string(::getpid()))
      children.insert(static_cast<pid_t>(*pid));
  }
  return children;
}

// Whatever the program starts becomes a child of this process when its parent ends, even a daemon.
class Reaper {
 public:
  Reaper() : before_(own_children()) { ::prctl(PR_SET_CHILD_SUBREAPER, 1); }
  Reaper(const Reaper&) = delete;
  Reaper& operator=(const Reaper&) = delete;
  ~Reaper() {
    for (bool found = true; std::exchange(found, false);) {
      for (const pid_t child : own_children()) {
        if (before_.contains(child) || ::kill(child, SIGKILL) != 0) continue;
        ::waitpid(child, nullptr, 0);
        found = true;
      }
    }
    ::prctl(PR_SET_CHILD_SUBREAPER, 0);
  }

 private:
  std::set<pid_t> before_;
};

class OutputTail {
 public:
  OutputTail() {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) refuse("cannot open a pipe: {}", errno_text(errno));
    from_ = Descriptor(ends[0]);
    to_ = Descriptor(ends[1]);
    ::fcntl(from_.get(), F_SETFL, O_NONBLOCK);
  }

  [[nodiscard]] int sink() const { return to_.get(); }
  [[nodiscard]] pollfd readable() const { return {.fd = from_.get(), .events = POLLIN}; }

  // One read empties the pipe, and a flood cannot keep the caller from its clock.
  void read_into(std::string& text) const {
    constexpr std::size_t kept = 1U << 20U;
    std::array<char, 65536> block{};
    text.append(block.data(), static_cast<std::size_t>(
                                  std::max<ssize_t>(0, ::read(from_.get(), block.data(), block.size()))));
    if (text.size() > 2 * kept) text.erase(0, text.size() - kept);
  }

 private:
  Descriptor from_;
  Descriptor to_;
};

}  // namespace

ProgramEnd supervise(const std::vector<std::string>& command, const Supervision& supervision) {
  const InterruptGuard guard;
  const Reaper reaper;
  const OutputTail out;
  const OutputTail err;
  const Descriptor nothing(::open("/dev/null", O_RDWR | O_CLOEXEC));
  const std::uint64_t start = read_posix_clock();
  const pid_t pid = launch(command, [&] {
    ::setpgid(0, 0);  // Ctrl-C is for lockbench, which must not store it as the program's failure
    for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_DFL);
    ::dup2(nothing.get(), STDIN_FILENO);
    ::dup2(supervision.keeps_out ? out.sink() : nothing.get(), STDOUT_FILENO);
    ::dup2(err.sink(), STDERR_FILENO);
    supervision.prepare();
  });
  const Descriptor exited(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  ProgramEnd end;
  for (bool has_ended = false; !has_ended && !end.timed_out;) {
    std::array<pollfd, 3> events{out.readable(), err.readable(),
                                 pollfd{.fd = exited.get(), .events = POLLIN}};
    const int ready = ::poll(events.data(), events.size(), exited ? 100 : 1);
    throw_if_interrupted();
    has_ended = ::waitpid(pid, &end.wait_status, WNOHANG) == pid;
    end.elapsed_ns = read_posix_clock() - start;
    end.timed_out = !has_ended && end.elapsed_ns > supervision.timeout_ns;
    out.read_into(end.out);
    err.read_into(end.err);
    if (ready == 0 && supervision.on_tick) supervision.on_tick();
  }
  return end;
}

}  // namespace lockbench
