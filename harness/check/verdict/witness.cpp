#include "witness.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <stdexcept>

namespace lockbench::check {
namespace {

class Narrator {
 public:
  explicit Narrator(System& system) : system_(system), state_(system.initial_state()) {}

  Json tell(Move move) {
    const PlainState before = state_;
    const Stepped stepped = system_.move(state_, move);
    if (stepped.status != Stepped::moved) throw std::logic_error("a witness does not replay");
    Json step{{"thread", move.thread}};
    if (move.choice == Move::spurious_wake) {
      step.update({{"action", "spurious_wake"}, {"text", "wakes for no reason"}});
    } else if (move.choice == Move::flush) {
      const auto store =
          system_.buffers(move.thread).stores(before.get(system_.buffer_slot(move.thread))).front();
      step.update({{"action", "flush"},
                   {"text", fmt::format("{} reaches memory", with_value(store.first, ":=", store.second))}});
    } else {
      describe_step(before, move, step);
      if (system_.local(before, move.thread).place == Place::critical) step["leaves"] = true;
      if ((stepped.events & requests) != 0) step["requests"] = true;
    }
    return step;
  }

  // What each thread that is in the lock, and takes no further step, would use next.
  [[nodiscard]] Json stalled(std::span<const Move> rest) const {
    Json threads = Json::array();
    for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
      const Local& local = system_.local(state_, thread);
      if (local.place == Place::idle || std::ranges::count(rest, thread, &Move::thread) > 0) continue;
      std::vector<std::string> cells;
      for (const std::uint32_t cell : local.operation.cells) {
        if (cell != none) cells.push_back(name_of(cell));
      }
      std::string text =
          fmt::format("{} {}", local.operation.reads() ? "waits on" : "stops before",
                      cells.empty() ? "its next step" : fmt::format("{}", fmt::join(cells, ", ")));
      if (local.asleep_on != none) text = "asleep on " + name_of(local.asleep_on);
      threads.push_back({{"thread", thread}, {"text", text}});
    }
    return threads;
  }

 private:
  [[nodiscard]] const std::string& name_of(std::uint32_t cell) const {
    return system_.automata().runner().cells()[cell].name;
  }

  [[nodiscard]] std::string value_of(std::uint32_t cell, std::uint32_t number) const {
    const std::uint64_t value = system_.automata().values(cell)[number];
    if (system_.automata().runner().cells()[cell].is_bool) return value != 0 ? "true" : "false";
    return fmt::to_string(value);
  }

  [[nodiscard]] std::string with_value(std::uint32_t cell, const char* sign, std::uint32_t number) const {
    return fmt::format("{} {} {}", name_of(cell), sign, value_of(cell, number));
  }

  [[nodiscard]] std::vector<std::uint32_t> woken_since(const PlainState& before) const {
    std::vector<std::uint32_t> woken;
    for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
      if (system_.local(before, thread).awake == state_.get(thread)) woken.push_back(thread);
    }
    return woken;
  }

  void describe_step(const PlainState& before, Move move, Json& step) const {
    constexpr std::array actions{"load", "store", "update", "fence", "sleep",
                                 "wake", "wake",  "enter",  "leave"};
    const Local& local = system_.local(before, move.thread);
    const Operation& operation = local.operation;
    const Transition& transition = *local.find(system_.seen_by(before, move.thread, operation));
    const std::size_t which = transition.second_cell_decided && operation.cells[1] != none ? 1 : 0;
    const std::uint32_t cell = operation.cells[which];
    const std::uint32_t buffer = system_.buffer_slot(move.thread);
    std::string text = actions.at(static_cast<std::size_t>(operation.kind));
    step["action"] = text;
    if (operation.reads()) text = with_value(cell, "=", transition.seen[which]);
    if (operation.kind == Kind::store && transition.written != none) {
      text = with_value(cell, ":=", transition.written) +
             (before.get(buffer) != state_.get(buffer) ? " (buffered)" : "");
    } else if (transition.written != none && transition.written != transition.seen[0]) {
      text += " -> " + value_of(cell, transition.written);
    } else if (operation.kind == Kind::sleep) {
      text += system_.local(state_, move.thread).asleep_on != none ? ": sleeps" : ": does not sleep";
    } else if (operation.kind == Kind::wake_one || operation.kind == Kind::wake_all) {
      const std::vector<std::uint32_t> woken = woken_since(before);
      step["woken"] = woken;
      text = fmt::format("{}: wakes {}", name_of(cell),
                         woken.empty() ? "no one" : fmt::format("{}", fmt::join(woken, ", ")));
    }
    if (cell != none) step["cell"] = name_of(cell);
    step["text"] = text;
  }

  System& system_;
  PlainState state_;
};

}  // namespace

Json narrate(System& system, const Schedule& schedule) {
  Narrator narrator(system);
  Json steps = Json::array();
  const std::span<const Move> moves = schedule.moves;
  const std::size_t loop_start = schedule.loop_start.value_or(moves.size());
  for (const Move move : moves.first(loop_start)) steps.push_back(narrator.tell(move));
  const Json stalled = schedule.loop_start ? narrator.stalled(moves.subspan(loop_start)) : Json::array();
  for (const Move move : moves.subspan(loop_start)) steps.push_back(narrator.tell(move));
  return {{"victim", schedule.victim},
          {"loop_start", schedule.loop_start},
          {"stalled", stalled},
          {"steps", std::move(steps)}};
}

}  // namespace lockbench::check
