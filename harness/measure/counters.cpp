#include "counters.hpp"

#include <fcntl.h>
#include <linux/perf_event.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

#include "clock.hpp"
#include "harness/support/error.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

bool is_software(const CounterEvent& event, perf_sw_ids id) {
  return event.type == PERF_TYPE_SOFTWARE && event.config == id;
}

// These happen in the kernel, so a count of user space alone would read 0.
bool needs_kernel(const CounterEvent& event) {
  return is_software(event, PERF_COUNT_SW_CONTEXT_SWITCHES) ||
         is_software(event, PERF_COUNT_SW_CPU_MIGRATIONS);
}

// Leaves the kernel out, from then on, once it is not allowed. Sets errno on failure.
Descriptor open_event(const CounterEvent& event, pid_t thread, bool& is_user_only) {
  perf_event_attr attributes{};
  attributes.size = sizeof attributes;
  attributes.type = event.type;
  attributes.config = event.config;
  attributes.read_format = PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING;
  attributes.exclude_kernel = attributes.exclude_hv = is_user_only ? 1 : 0;
  Descriptor counter(
      static_cast<int>(::syscall(SYS_perf_event_open, &attributes, thread, -1, -1, PERF_FLAG_FD_CLOEXEC)));
  if (counter || is_user_only || needs_kernel(event) || (errno != EACCES && errno != EPERM)) return counter;
  return open_event(event, thread, is_user_only = true);
}

std::string perf_refusal(int error) {
  if (error == ENOENT || error == EOPNOTSUPP || error == ENODEV)
    return "there is no PMU, or it lacks this event";
  if (error == EACCES || error == EPERM) return "perf_event_paranoid or a seccomp filter forbids it";
  if (error == EMFILE || error == ENFILE) return "too few descriptors are allowed; raise ulimit -n";
  return "perf_event_open: " + errno_text(error);
}

// The sum of the lines "name: number" in one of a thread's files whose name ends so.
std::optional<std::uint64_t> thread_statistic(pid_t thread, const char* file, std::string_view ending) {
  std::optional<std::uint64_t> sum;
  for (const std::string& line :
       split(read_system_file(fmt::format("/proc/self/task/{}/{}", thread, file)).value_or(""), '\n')) {
    const std::size_t colon = line.find(':');
    if (colon == std::string::npos || !trim(std::string_view(line).substr(0, colon)).ends_with(ending))
      continue;
    if (const auto number = parse_unsigned(trim(std::string_view(line).substr(colon + 1))))
      sum = sum.value_or(0) + *number;
  }
  return sum;
}

std::optional<std::uint64_t> count_without_perf(const CounterEvent& event, const CountedThread& thread) {
  if (is_software(event, PERF_COUNT_SW_TASK_CLOCK)) return read_posix_clock(thread.cpu_clock);
  if (is_software(event, PERF_COUNT_SW_CONTEXT_SWITCHES)) return context_switches_of(thread.id);
  if (is_software(event, PERF_COUNT_SW_CPU_MIGRATIONS))
    return thread_statistic(thread.id, "sched", "se.nr_migrations");
  return std::nullopt;
}

}  // namespace

std::optional<std::uint64_t> context_switches_of(pid_t thread) {
  return thread_statistic(thread, "status", "voluntary_ctxt_switches");
}

void add_count(const CounterReading& before, const CounterReading& after, CounterTotal& total) {
  const auto enabled = static_cast<double>(after.enabled_ns - before.enabled_ns);
  const auto running = static_cast<double>(after.running_ns - before.running_ns);
  if (enabled > 0 && running == 0) {
    total.value.reset();
    total.reason =
        "it never ran on some thread's CPU: the PMU is taken, or that kind of core lacks the event";
  }
  if (!total.value) return;
  *total.value +=
      static_cast<double>(after.value - before.value) * (running < enabled ? enabled / running : 1);
  total.is_scaled = total.is_scaled || running < enabled;
}

std::optional<std::string> why_not_counted(const CounterEvent& event) {
  bool is_user_only = false;
  if (open_event(event, 0, is_user_only)) return std::nullopt;
  return perf_refusal(errno);
}

std::uint64_t allow_most_descriptors() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return ::setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

Counters::Counters(const std::vector<CounterEvent>& events, std::vector<CountedThread> threads)
    : threads_(std::move(threads)) {
  // Reading /proc will need one.
  const Descriptor spare(::open("/", O_PATH | O_CLOEXEC));
  for (const CounterEvent& event : events) open(channels_.emplace_back(Channel{event, {event.name, 0}}));
}

// For every thread or for none, since a sum over some would be too low.
void Counters::open(Channel& channel) const {
  for (const CountedThread& thread : threads_) {
    Descriptor counter = open_event(channel.event, thread.id, channel.total.is_user_only);
    if (!counter) {
      channel.total.reason = perf_refusal(errno);
      channel.descriptors.clear();
      break;
    }
    channel.descriptors.push_back(std::move(counter));
  }
  // The task clock runs in the kernel regardless.
  if (channel.descriptors.empty() || is_software(channel.event, PERF_COUNT_SW_TASK_CLOCK))
    channel.total.is_user_only = false;
}

std::optional<CounterReading> Counters::read(const Channel& channel, std::size_t thread) const {
  CounterReading reading;
  if (!channel.descriptors.empty()) {
    if (::read(channel.descriptors[thread].get(), &reading, sizeof reading) == sizeof reading) return reading;
  } else if (const auto count = count_without_perf(channel.event, threads_[thread])) {
    return CounterReading{*count};
  }
  return std::nullopt;
}

// Each thread's passages are read beside its counters, so the time that all this takes bends no ratio.
void Counters::start() {
  for (std::size_t thread = 0; thread < threads_.size(); ++thread) {
    for (Channel& channel : channels_) channel.at_start.push_back(read(channel, thread));
    passages_at_start_ += threads_[thread].passages();
  }
}

std::vector<CounterTotal> Counters::stop() {
  std::uint64_t passages = 0;
  for (std::size_t thread = 0; thread < threads_.size(); ++thread) {
    for (Channel& channel : channels_) {
      const auto& before = channel.at_start[thread];
      const auto after = read(channel, thread);
      if (before && after) {
        add_count(*before, *after, channel.total);
      } else {
        channel.total.value.reset();
      }
    }
    passages += threads_[thread].passages();
  }
  passages -= passages_at_start_;
  std::vector<CounterTotal> totals;
  totals.reserve(channels_.size());
  for (const Channel& channel : channels_) {
    CounterTotal& total = totals.emplace_back(channel.total);
    if (total.value && passages == 0)
      total = {total.name, std::nullopt, "no passage finished inside the window"};
    if (total.value) *total.value /= static_cast<double>(passages);
    if (total.reason.empty()) total.reason = "the counter could not be read";
  }
  return totals;
}

}  // namespace lockbench
