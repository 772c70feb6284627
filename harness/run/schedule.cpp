#include "schedule.hpp"

#include <numeric>

#include "harness/report/statistics.hpp"

namespace lockbench {

Schedule::Schedule(const Scenario& scenario, std::size_t cells)
    : scenario_(&scenario), random_(scenario.seed), cells_(cells), order_(cells) {
  std::iota(order_.begin(), order_.end(), 0);
  random_.shuffle(order_);
}

std::optional<Job> Schedule::next() {
  if (visited_ == order_.size()) {
    if (++round_ >= scenario_->repetitions)
      std::erase_if(order_, [&](std::size_t cell) { return !cells_[cell].wants_more; });
    random_.shuffle(order_);
    visited_ = 0;
  }
  const bool is_spent = spent_ns_ >= scenario_->budget_ns || finished_ >= most_measurements;
  if (order_.empty() || (round_ >= scenario_->repetitions && is_spent)) return std::nullopt;
  return Job{order_[visited_++], round_};
}

void Schedule::finish(const Job& job, const Outcome& outcome) {
  ++finished_;
  spent_ns_ += outcome.took_ns;
  Progress& cell = cells_[job.cell];
  if (outcome.throughput) cell.throughputs.push_back(*outcome.throughput);
  if (is_failure(outcome.status) || (outcome.status == Status::ok && !outcome.throughput))
    cell.is_hopeless = true;
  cell.wants_more = scenario_->repeats_until_precise && !cell.is_hopeless && !cell.throughputs.empty() &&
                    !is_precise_enough(cell.throughputs, scenario_->precision);
}

}  // namespace lockbench
