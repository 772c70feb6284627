// The threads of one pass, and the coordinator's view of them.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <latch>
#include <memory>
#include <thread>
#include <vector>

#include "pass.hpp"

namespace lockbench {

// The NUMA nodes of the cell's CPUs, in the order of their first thread. Locks know a node by its index here.
std::vector<std::optional<unsigned>> nodes_in_use(const Bench& bench);

class Crew {
 public:
  // Returns when every thread is pinned, calibrated and waiting for the phase to leave `waiting`.
  Crew(const Bench& bench, PassKind kind, const Stage& stage, Watched<Phase>& phase, Pulse& pulse);
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() { dismiss(); }

  [[nodiscard]] std::vector<std::uint64_t> cpu_times() const;
  [[nodiscard]] std::vector<CountedThread> counted_threads() const;
  [[nodiscard]] std::vector<TraceBuffer*> trace_buffers() const;

  // Once the phase is over: waits for each thread's last passage, beating the pulse while any is finished.
  std::vector<ThreadResult> collect();

 private:
  struct Member {
    std::thread thread;
    pid_t id = 0;
    clockid_t cpu_clock = 0;
    std::unique_ptr<Runner> runner;
    std::unique_ptr<LogAppender> log;
    std::unique_ptr<TraceBuffer> trace;
    ThreadResult result;
    std::exception_ptr error;
  };

  void work(std::uint32_t index);
  void prepare(std::uint32_t index);
  void equip(std::uint32_t index);
  void conclude(std::uint32_t index);
  void wait_for_all(const std::atomic<std::uint32_t>& count);
  void drain();
  void dismiss();
  void rethrow_errors() const;

  Bench bench_;
  PassKind kind_;
  Stage stage_;
  Watched<Phase>* phase_;
  Pulse* pulse_;
  std::vector<Cpu> cpus_;
  std::vector<std::uint32_t> slots_;
  std::vector<unsigned> helper_cpus_;
  std::vector<std::optional<unsigned>> nodes_;
  std::vector<Member> members_;
  // Each count is raised with release and read with acquire, which publishes the thread's Member.
  std::atomic<std::uint32_t> prepared_{0};
  std::atomic<std::uint32_t> awake_{0};
  std::atomic<std::uint32_t> finished_{0};
  std::latch wake_{1};
  std::latch leave_{1};
  bool dismissed_ = false;
  bool woken_ = false;
};

}  // namespace lockbench
