#include "region.hpp"

#include "components.hpp"
#include "harness/check/verdict/findings.hpp"
#include "trail.hpp"

namespace lockbench::check {
namespace {

// Two bits for each, 32 apart. A wait on two cells reads them in turn, so it can go on failing if each
// condition is false at some time, even if never both at once.
using Threads = std::uint64_t;

constexpr Threads both_bits(std::uint64_t threads) { return threads << 32U | threads; }

class RegionStudy {
 public:
  RegionStudy(const System& system, const Graph& graph, std::uint32_t victim, Role role, Region region,
              Budget& budget)
      : system_(system),
        graph_(graph),
        budget_(budget),
        victim_(victim),
        role_(role),
        region_(region),
        exit_(region == Region::releasing ? returns : enters),
        everyone_(both_bits((1ULL << system.threads()) - 1)),
        components_(graph, budget) {}

  RegionFindings run() {
    for (std::uint32_t state = 0; state < graph_.states(); ++state) {
      if (!contains(state)) continue;
      components_.search(
          state, [this](Edge edge) { return stays(edge); }, [this](auto states) { visit(states); });
    }
    RegionFindings found;
    if (first_fair_ != none) found.fair_stay = fair_loop();
    if (region_ != Region::waiting) return found;
    if (first_overtaking_ != none) {
      found.overtakes = unbounded;
      found.stay = found.overtaking = loop_from(first_overtaking_, true);
      return found;
    }
    found.stay = first_cyclic_ != none ? loop_from(first_cyclic_, false) : found.fair_stay;
    found.overtakes = most_;
    if (most_ > 0) found.overtaking = longest_path();
    return found;
  }

 private:
  [[nodiscard]] bool contains(std::uint32_t state) const {
    const Local& local = system_.local(graph_.state(state), victim_);
    const Place place = local.place;
    if (local.role != role_) return false;
    if (region_ == Region::releasing) return place == Place::releasing;
    return place == Place::waiting || (region_ == Region::acquiring && place == Place::arriving);
  }

  [[nodiscard]] bool stays(Edge edge) const { return edge.thread() != victim_ || !edge.has(exit_); }

  // Those that are blocked, or at rest outside the lock: weak fairness owes them nothing here.
  [[nodiscard]] Threads excused_in(std::uint32_t state) const {
    Threads excused = everyone_;
    for (const Edge edge : graph_.edges_of(state)) {
      if (!edge.has(voluntary)) excused &= ~both_bits(1ULL << edge.thread());
    }
    return excused;
  }

  // The conditions of two-cell waits that are false here.
  [[nodiscard]] Threads misses_in(std::uint32_t number) const {
    Threads misses = 0;
    const PackedState state = graph_.state(number);
    for (std::uint32_t thread = 0; thread < system_.threads(); ++thread) {
      const Local& local = system_.local(state, thread);
      if (local.operation.cells[1] == none) continue;
      const Seen seen = system_.seen_by(state, thread, local.operation);
      for (const Transition& known : local.transitions) {
        if (known.seen[0] == seen[0] && known.second_cell_decided) misses |= 1ULL << thread;
        if (known.seen[1] == seen[1] && known.next == none) misses |= 1ULL << (32 + thread);
      }
    }
    return misses;
  }

  [[nodiscard]] bool overtakes(std::uint32_t from, Edge edge) const {
    return edge.has(enters) &&
           (role_ == Role::writer || system_.local(graph_.state(from), edge.thread()).role == Role::writer);
  }

  // The most overtakes from this edge on. A state's note holds that for its component.
  [[nodiscard]] std::uint32_t overtakes_through(std::uint32_t from, Edge edge) const {
    return components_.note(edge.target()) + (overtakes(from, edge) ? 1 : 0);
  }

  // States are numbered breadth first, so the lowest has the shortest schedule.
  void visit(std::span<const std::uint32_t> states) {
    const std::uint32_t component = components_.component_of(states.front());
    const std::uint32_t first = std::ranges::min(states);
    Threads served = 0;
    std::uint32_t most = 0;
    for (const std::uint32_t state : states) {
      served |= excused_in(state);
      for (const Edge edge : graph_.edges_of(state)) {
        if (!stays(edge)) continue;
        if (components_.component_of(edge.target()) != component) {
          most = std::max(most, overtakes_through(state, edge));
          continue;
        }
        served |= both_bits(1ULL << edge.thread());
        // Threads that only read in a circle are waiting, as one in an await is, and that is no run.
        if (edge.has(writes | enters)) first_cyclic_ = std::min(first_cyclic_, first);
        if (overtakes(state, edge)) first_overtaking_ = std::min(first_overtaking_, first);
      }
    }
    for (const std::uint32_t state : states) components_.note(state) = most;
    for (std::size_t i = 0; states.size() > 1 && i < states.size() && served != everyone_; ++i)
      served |= misses_in(states[i]);
    if (served == everyone_) first_fair_ = std::min(first_fair_, first);
    if (most > most_ || (most == most_ && first < first_worst_)) {
      most_ = most;
      first_worst_ = first;
    }
  }

  [[nodiscard]] Trail::EdgeTest within_component() const {
    return [this](std::uint32_t from, Edge edge) {
      return stays(edge) && components_.component_of(edge.target()) == components_.component_of(from);
    };
  }

  void close_loop(Trail& trail, std::uint32_t start) const {
    if (trail.at() == start) return;
    trail.extend(within_component(),
                 [start](std::uint32_t /*from*/, Edge edge) { return edge.target() == start; });
  }

  [[nodiscard]] Schedule loop_from(std::uint32_t start, bool with_entry) const {
    Trail trail(graph_, budget_, start);
    trail.start_loop();
    trail.extend(within_component(), [&](std::uint32_t from, Edge edge) {
      return with_entry ? overtakes(from, edge) : edge.has(writes | enters);
    });
    close_loop(trail, start);
    return trail.about(victim_);
  }

  [[nodiscard]] Schedule fair_loop() const {
    Trail trail(graph_, budget_, first_fair_);
    trail.start_loop();
    const auto served_by = [this](Edge edge) {
      return excused_in(edge.target()) | misses_in(edge.target()) | both_bits(1ULL << edge.thread());
    };
    for (Threads owed = everyone_ & ~excused_in(first_fair_) & ~misses_in(first_fair_); owed != 0;) {
      const auto pays = [&](std::uint32_t /*from*/, Edge edge) { return (served_by(edge) & owed) != 0; };
      for (const Edge edge : trail.extend(within_component(), pays)) owed &= ~served_by(edge);
    }
    close_loop(trail, first_fair_);
    return trail.about(victim_);
  }

  [[nodiscard]] Schedule longest_path() const {
    Trail trail(graph_, budget_, first_worst_);
    const auto loses_none = [this](std::uint32_t from, Edge edge) {
      return stays(edge) && overtakes_through(from, edge) == components_.note(from);
    };
    trail.extend(loses_none,
                 [this](std::uint32_t /*from*/, Edge edge) { return components_.note(edge.target()) == 0; });
    trail.extend([](std::uint32_t /*from*/, Edge /*edge*/) { return true; },
                 [this](std::uint32_t /*from*/, Edge edge) { return !stays(edge); });
    return trail.about(victim_);
  }

  const System& system_;
  const Graph& graph_;
  Budget& budget_;
  std::uint32_t victim_;
  Role role_;
  Region region_;
  Event exit_;
  Threads everyone_;
  Components components_;
  std::uint32_t first_cyclic_ = none;
  std::uint32_t first_overtaking_ = none;
  std::uint32_t first_fair_ = none;
  std::uint32_t first_worst_ = none;
  std::uint32_t most_ = 0;
};

}  // namespace

RegionFindings study_region(const System& system, const Graph& graph, std::uint32_t victim, Role role,
                            Region region, Budget& budget) {
  return RegionStudy(system, graph, victim, role, region, budget).run();
}

}  // namespace lockbench::check
