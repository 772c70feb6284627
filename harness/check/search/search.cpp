#include "search.hpp"

#include <fmt/format.h>

#include "ambush.hpp"

namespace lockbench::check {
namespace {

class Search {
 public:
  Search(System& system, const CheckOptions& options, Role role, const Budget& budget, Findings& findings)
      : system_(system),
        role_(role),
        budget_(budget),
        findings_(findings),
        random_(options.seed),
        walker_(system) {
    const double size = std::clamp(system.threads() / 8.0, 0.25, 4.0);
    effort_ = static_cast<std::uint64_t>(options.effort * 4e7 * size * size);
    if (options.fits_search_to_time) {
      constexpr double steps_in_a_second = 3e7;
      const auto roles = static_cast<double>(system.automata().ways().size());
      effort_ = std::min(
          effort_, static_cast<std::uint64_t>(options.limits.seconds.value() * steps_in_a_second / roles));
    }
    if (!system.has_buffers()) findings.overtaking[role].per_thread.resize(system.threads());
  }

  void run() {
    const std::uint32_t threads = system_.threads();
    while (goes_on(system_.has_buffers() ? effort_ / 2 : effort_ / 8)) {
      walker_.restart();
      walker_.wander(random_, threads << (3 + random_.below(6U)));
      note_run();
    }
    // The last thread comes first: with an odd N it is the one without a neighbour.
    for (std::uint32_t round = 0; !system_.has_buffers() && most_ != unbounded && goes_on(effort_); ++round) {
      climb((round + threads - 1) % threads);
    }
    shorten(findings_[Property::exclusion].counterexample, [this] { return walker_.has_collided(); });
    shorten(findings_[Property::no_deadlock].counterexample, [this] { return walker_.is_deadlocked(); });
    if (most_ == 0 || most_ == unbounded) return;
    auto& witness = findings_.overtaking[role_].witness;
    shorten(witness, [&] { return walker_.worst(*witness->victim, role_).overtakes == most_; });
  }

 private:
  bool goes_on(std::uint64_t effort) {
    if (walker_.effort() > next_poll_) {
      next_poll_ = walker_.effort() + 500'000;
      budget_.poll();
      budget_.report(fmt::format("searching: {}% done, {} overtakes so far",
                                 100 * walker_.effort() / (effort_ + 1), most_));
    }
    return walker_.effort() < effort && !findings_[Property::exclusion].counterexample;
  }

  void climb(std::uint32_t victim) {
    Ambush best(system_.threads(), victim, role_);
    std::uint64_t best_score = 0;
    const std::uint32_t patience = 200 + 8 * system_.threads() * system_.threads();
    for (std::uint32_t stale = 0; stale < patience && goes_on(effort_); ++stale) {
      Ambush candidate = best;
      candidate.mutate(random_, system_.automata().ways().size() > 1);
      if (const auto loop_start = candidate.play(walker_))
        return note_loop({walker_.moves(), loop_start, victim});
      note_run();
      const std::uint64_t score = walker_.worst(victim, role_).overtakes;
      if (score > best_score) stale = 0;
      if (score < best_score) continue;
      best_score = score;
      best = std::move(candidate);
    }
  }

  void note_loop(const Schedule& schedule) {
    most_ = findings_.overtaking[role_].per_thread[*schedule.victim] = unbounded;
    findings_.overtaking[role_].witness = schedule;
    findings_[Property::no_starvation].fail_if(schedule);
  }

  void note_run() {
    const std::vector<Move>& moves = walker_.moves();
    if (walker_.has_collided()) return findings_[Property::exclusion].fail_if(Schedule{moves, {}, {}});
    if (walker_.is_deadlocked()) findings_[Property::no_deadlock].fail_if(Schedule{moves, moves.size(), {}});
    for (std::uint32_t thread = 0; !system_.has_buffers() && thread < system_.threads(); ++thread) {
      Overtaking& overtaking = findings_.overtaking[role_];
      const Walker::Worst worst = walker_.worst(thread, role_);
      overtaking.per_thread[thread] = std::max(overtaking.per_thread[thread], worst.overtakes);
      if (worst.overtakes == 0 || worst.overtakes < most_) continue;
      if (worst.overtakes == most_ && worst.moves >= overtaking.witness->moves.size()) continue;
      most_ = worst.overtakes;
      overtaking.witness = {
          {moves.begin(), moves.begin() + static_cast<std::ptrdiff_t>(worst.moves)}, {}, thread};
    }
  }

  // Leaves out ever smaller stretches of a schedule, for as long as it still shows what it showed.
  template <class Shows>
  void shorten(std::optional<Schedule>& schedule, Shows still_shows) {
    if (!schedule) return;
    std::vector<Move>& moves = schedule->moves;
    const std::uint64_t effort = walker_.effort() + 5'000'000;
    for (std::size_t length = moves.size() / 2; length > 0; length = length * 3 / 4) {
      for (std::size_t cut = 0; cut + length <= moves.size() && walker_.effort() < effort;) {
        walker_.restart();
        for (std::size_t i = 0; i < moves.size(); ++i) {
          if (i < cut || i >= cut + length) walker_.take(moves[i]);
        }
        if (still_shows()) {
          moves = walker_.moves();
        } else {
          cut += 1 + length / 4;
        }
      }
    }
    if (schedule->loop_start) schedule->loop_start = moves.size();
  }

  System& system_;
  Role role_;  // of the victim
  const Budget& budget_;
  Findings& findings_;
  Random random_;
  Walker walker_;
  std::uint64_t effort_ = 0;
  std::uint64_t next_poll_ = 0;
  std::uint64_t most_ = 0;
};

}  // namespace

void search(System& system, const CheckOptions& options, const Budget& budget, Findings& findings) {
  for (const Way way : system.automata().ways()) Search(system, options, way.role, budget, findings).run();
}

}  // namespace lockbench::check
