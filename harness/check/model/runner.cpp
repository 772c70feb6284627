#include "runner.hpp"

#include <algorithm>
#include <bit>

#include "harness/support/error.hpp"
#include "harness/support/text.hpp"

namespace lockbench::check {
namespace {

constexpr const char* differs_on_replay =
    "it behaves differently on replay; keep all of its state in cells or in the thread's State, and use no "
    "clock, random number or static variable";

class InLockCode {
 public:
  InLockCode() { lock_code_crossings.fetch_add(1, std::memory_order_relaxed); }
  InLockCode(const InLockCode&) = delete;
  InLockCode& operator=(const InLockCode&) = delete;
  ~InLockCode() { lock_code_crossings.fetch_add(1, std::memory_order_relaxed); }
};

Runner& runner_of(void* host) { return *static_cast<Runner*>(host); }

}  // namespace

Runner::Runner(const LockInfo& lock, const CheckOptions& options)
    : name_(lock.name),
      checker_{
          .struct_size = sizeof(lockbench_checker),
          .host = this,
          .declare =
              [](void* host, const char* name, std::int64_t index, std::int64_t second, std::uint64_t initial,
                 int is_bool) {
                return runner_of(host).declare(name, index, second, {"", initial, is_bool != 0});
              },
          .begin = [](void* host, lockbench_step* step) { return runner_of(host).begin(*step); },
          .finish =
              [](void* host, const lockbench_step* step) {
                CallOutcome& outcome = runner_of(host).outcome_;
                outcome.effects = step->effects;
                outcome.written = step->written;
                if (!outcome.history.empty()) outcome.history.back().result = step->result;
              },
          .requested = [](void* host) { runner_of(host).outcome_.requested = true; },
          .mark = [](void* host) { return runner_of(host).mark(); },
          .rewind =
              [](void* host, std::uint64_t mark) {
                runner_of(host).rewind(mark);
                return 1;
              },
          .recall = [](void* host, std::uint64_t* result) { return runner_of(host).recall(*result) ? 1 : 0; },
          .conclude = [](void* host, std::uint64_t result) { runner_of(host).conclude(result); }},
      threads_(options.threads) {
  const InLockCode inside;
  lock_.emplace(
      lock.checked.value(), arena_,
      InstanceOptions{options.threads, options.numa_nodes, &checker_, lock.values_under(options.settings)});
  for (std::uint32_t thread = 0; thread < options.threads; ++thread) {
    lock_->init_thread(threads_[thread], thread, thread % options.numa_nodes, LOCKBENCH_NEVER_YIELD);
  }
  bytes_at_start_ = lock_bytes();
}

void Runner::refuse_lock(const std::string& rule) const {
  refuse("the lock {} breaks the checker's rules: {}", in_quotes(name_), rule);
}

ThreadWords Runner::initial_state(std::uint32_t thread) const {
  return std::to_array(threads_[thread].state);
}

CallOutcome Runner::run(const Call& call) {
  CallOutcome outcome = run_once(call);
  if (run_once(call) != outcome) refuse_lock(differs_on_replay);
  return outcome;
}

CallOutcome Runner::run_once(const Call& call) {
  call_ = &call;
  self_ = threads_[call.thread];
  std::ranges::copy(call.state, self_.state);
  position_ = 0;
  marks_.clear();
  open_summaries_.clear();
  outcome_ = {};
  {
    const InLockCode inside;
    call.is_unlock ? lock_->unlock(self_) : lock_->lock(self_);
  }
  call_ = nullptr;
  if (broken_rule_ != nullptr) refuse_lock(broken_rule_);
  if (position_ != call.history.size() + (call.perform ? 1 : 0)) refuse_lock(differs_on_replay);
  // A lock for many threads is large, so the comparison thins out.
  if ((++runs_ < 2048 || runs_ % 1021 == 0) && lock_bytes() != bytes_at_start_) {
    refuse_lock("it writes to a member that is not a cell; shared state belongs in cells");
  }
  outcome_.state = std::to_array(self_.state);
  return outcome_;
}

std::vector<std::byte> Runner::lock_bytes() const {
  std::vector<std::byte> bytes;
  for (const auto block : arena_.blocks()) bytes.insert(bytes.end(), block.begin(), block.end());
  return bytes;
}

std::uint32_t Runner::declare(const char* name, std::int64_t index, std::int64_t second, DeclaredCell cell) {
  if (call_ != nullptr)
    return stop_for("it makes a cell inside lock() or unlock(); make all in the constructor");
  cell.name = name != nullptr ? name : "cell";
  for (const std::int64_t subscript : {index, second}) {
    if (subscript >= 0) cell.name += fmt::format("[{}]", subscript);
  }
  cells_.push_back(std::move(cell));
  return static_cast<std::uint32_t>(cells_.size() - 1);
}

std::uint32_t Runner::stop_for(const char* rule) {
  if (broken_rule_ == nullptr) broken_rule_ = rule;
  return LOCKBENCH_STOP;
}

std::uint32_t Runner::begin(lockbench_step& step) {
  if (call_ == nullptr)
    refuse_lock("it uses a cell outside lock() and unlock(); give the cell an initial value");
  if (outcome_.next || outcome_.round_failed)
    return stop_for("it goes on after being stopped; do not catch (...)");
  const Operation operation{static_cast<Kind>(step.kind), (step.flags & LOCKBENCH_DRAINS) != 0,
                            (step.flags & LOCKBENCH_SKIPPED_IF_EQUAL) != 0, std::to_array(step.cells)};
  if (step.kind > LOCKBENCH_WAKE_ALL || (operation.kind != Kind::fence && step.cells[0] >= cells_.size()) ||
      (step.cells[1] != none && step.cells[1] >= cells_.size())) {
    return stop_for("it takes a step of an unknown kind, or on a cell that it never declared");
  }
  const auto& history = call_->history;
  if (position_ < history.size()) {
    if (history[position_].operation != operation) return stop_for(differs_on_replay);
    step.result = outcome_.history.emplace_back(history[position_++]).result;
    return LOCKBENCH_REPLAYED;
  }
  if (position_ == history.size() && call_->perform) {
    if (call_->perform != operation) return stop_for(differs_on_replay);
    std::ranges::copy(call_->seen, step.seen);
    ++position_;
    outcome_.history.push_back({operation});
    return LOCKBENCH_PERFORM;
  }
  outcome_.next = operation;
  return LOCKBENCH_STOP;
}

std::uint64_t Runner::mark() {
  marks_.push_back({outcome_.history.size(), std::to_array(self_.state)});
  return marks_.size() - 1;
}

void Runner::rewind(std::uint64_t mark) {
  if (mark >= marks_.size() || marks_[mark].steps >= outcome_.history.size()) {
    stop_for("a round of retry() failed without using a cell, so nothing can ever end the wait");
  } else if (marks_[mark].state != std::to_array(self_.state)) {
    stop_for("a failed round of retry() changed the thread's State");
  } else {
    outcome_.history.resize(marks_[mark].steps);
    outcome_.round_failed = true;
  }
}

// The depth tells a part's summary from that of its first inner part.
Operation Runner::summary() const {
  return {.kind = Kind::summary, .cells = {static_cast<std::uint32_t>(open_summaries_.size()), none}};
}

bool Runner::recall(std::uint64_t& result) {
  if (call_ != nullptr && position_ < call_->history.size() &&
      call_->history[position_].operation == summary()) {
    result = outcome_.history.emplace_back(call_->history[position_++]).result;
    return true;
  }
  open_summaries_.push_back({outcome_.history.size(), std::to_array(self_.state)});
  return false;
}

void Runner::conclude(std::uint64_t result) {
  if (open_summaries_.empty() || open_summaries_.back().state != std::to_array(self_.state)) {
    stop_for("a method called through summarise() changed the thread's State");
    return;
  }
  outcome_.history.resize(open_summaries_.back().steps);
  open_summaries_.pop_back();
  outcome_.history.push_back({summary(), result});
}

}  // namespace lockbench::check
