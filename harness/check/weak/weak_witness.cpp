#include "weak_witness.hpp"

#include <fmt/format.h>

#include <set>
#include <stdexcept>

#include "harness/check/verdict/witness.hpp"

namespace lockbench::check {
namespace {

class WeakNarrator {
 public:
  WeakNarrator(WeakSystem& system, const WeakQuestion& question)
      : system_(system), state_(system.start(question.bounds, question.weakening)) {}

  Json tell(const std::vector<WeakMove>& moves, WeakProperty property) {
    for (const WeakMove move : moves) {
      if (!make(move, false)) throw std::logic_error("a witness does not replay");
    }
    Json stalled = Json::array();
    if (property == never_stuck) stalled = run_until_stalled();
    return {{"victim", nullptr},
            {"loop_start", property == never_stuck ? Json(steps_.size()) : Json()},
            {"idle_threads_rest", property == never_stuck},
            {"stalled", stalled},
            {"steps", steps_}};
  }

 private:
  bool make(WeakMove move, bool only_latest) {
    std::vector<WeakOutcome> outcomes = system_.outcomes(state_, move.thread);
    if (move.outcome >= outcomes.size()) return false;
    const WeakStep& step = outcomes[move.outcome].step;
    if (only_latest && (step.stale_cell != none || !step.transition)) return false;
    steps_.push_back(step.transition ? described(step, outcomes[move.outcome].state)
                                     : spurious_wake_json(step.thread));
    system_.tidy(state_ = std::move(outcomes[move.outcome].state));
    return true;
  }

  Json described(const WeakStep& step, const WeakState& next) {
    const Automata& automata = system_.sc().automata();
    const Local& local = system_.local(state_, step.thread);
    const Transition& transition = step.transition.value();
    std::vector<std::uint32_t> woken;
    for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
      if (system_.local(state_, thread).awake == next.locals[thread]) woken.push_back(thread);
    }
    Json json = step_json(automata, step.thread, local, transition, woken);
    if (local.operation.file != nullptr)
      json["order"] = name_of(transition.only_reads ? Order::relaxed : system_.order_of(local.operation));
    for (std::size_t i = 0; local.operation.reads() && i < 2 && local.operation.cells[i] != none; ++i)
      json["seen"].push_back(automata.values(local.operation.cells[i])[transition.seen[i]]);
    if (const std::uint32_t cell = step.stale_cell; cell != none) {
      const WeakMemory& memory = state_.memory;
      const std::uint32_t last = memory.messages(cell) - 1;
      const std::string later = cell_text(automata, cell, ":=", memory.value(cell, step.stale_message + 1));
      const std::string unseen = fmt::format(
          "{}{}", later,
          last > step.stale_message + 1 ? fmt::format(" and {} more", last - step.stale_message - 1) : "");
      json["stale"] =
          step.lands_early
              ? fmt::format("lands before {}, which this thread has not seen", unseen)
              : fmt::format("reads {}, from before {}",
                            cell_text(automata, cell, "=", memory.value(cell, step.stale_message)), unseen);
    }
    if (step.misses_data) json["unordered"] = true;
    return json;
  }

  // A wait of several steps never blocks, so a thread goes round it once.
  Json run_until_stalled() {
    std::vector<std::set<std::uint32_t>> visited(system_.threads());
    for (bool has_moved = true; std::exchange(has_moved, false);) {
      for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
        while (system_.local(state_, thread).place != Place::idle &&
               !visited[thread].contains(state_.locals[thread])) {
          const std::uint32_t from = state_.locals[thread];
          if (!make({thread, 0}, true)) break;
          has_moved = visited[thread].insert(from).second;
        }
      }
    }
    const PlainState settled = system_.settled(state_);
    Json stalled = Json::array();
    for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
      if (system_.local(state_, thread).place == Place::idle) continue;
      Json& json = stalled.emplace_back(stalled_json(system_.sc(), thread, {&settled, 1}));
      if (json["text"].get<std::string>().starts_with("stops"))
        json["text"] = "goes round this wait for ever";
    }
    return stalled;
  }

  WeakSystem& system_;
  WeakState state_;
  Json steps_ = Json::array();
};

// The last steps of a deadlock may be new to the system.
Json narrated(WeakSystem& system, const WeakQuestion& question, const std::vector<WeakMove>& moves,
              WeakProperty property) {
  for (;;) {
    try {
      return WeakNarrator(system, question).tell(moves, property);
    } catch (const Outgrown&) {
      continue;
    }
  }
}

// The reduction makes stores early, and a read that merely came first then looks stale. So it is searched for
// again without, and with ever more stale steps.
Json witness_of(WeakSystem& system, const WeakQuestion& asked, WeakProperty property, Budget& budget) {
  WeakQuestion question{
      .bounds = asked.bounds, .allowance = 30'000, .reduce = false, .weakening = asked.weakening};
  question.ends_at.at(property) = true;
  for (std::uint32_t stale = 0; stale <= 3; ++stale) {
    question.most_stale = stale;
    for (question.bounds.in_all = 1; question.bounds.in_all <= asked.bounds.in_all;
         ++question.bounds.in_all) {
      const WeakAnswer answer = explore_weak(system, question, budget);
      if (const auto& moves = answer.failures.at(property))
        return narrated(system, question, *moves, property);
      if (!answer.is_complete) break;
    }
  }
  return nullptr;
}

}  // namespace

Json weak_witnesses(WeakSystem& system, const WeakQuestion& question, const WeakAnswer& answer,
                    Budget& budget) {
  Json witnesses = Json::object();
  for (const WeakProperty property : {excludes, orders_data, never_stuck}) {
    if (const auto& moves = answer.failures.at(property))
      witnesses[weak_property_names.at(property).key] = narrated(system, question, *moves, property);
  }
  // Only now, since a search can make the system grow.
  for (const WeakProperty property : {excludes, orders_data, never_stuck}) {
    Json plainer = answer.failures.at(property) ? witness_of(system, question, property, budget) : Json();
    if (!plainer.is_null()) witnesses[weak_property_names.at(property).key] = std::move(plainer);
  }
  return witnesses;
}

}  // namespace lockbench::check
