// The C++ model by its axioms, over every choice of reads-from and modification order. It shares nothing with
// the checker's memory, and serves only for programs of a few steps.
#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <set>
#include <vector>

#include "harness/check/model/operation.hpp"

namespace lockbench::testing {

using check::Kind;
using check::Order;

// A load, a store of `value`, an update that adds it, or a fence.
struct Step {
  Kind kind{};
  std::uint32_t cell = 0;
  std::uint32_t value = 0;
  Order order = Order::relaxed;
};
using Litmus = std::vector<std::vector<Step>>;
inline constexpr std::uint32_t litmus_cells = 4;

// What each load and update read, thread by thread, and then each cell's last value.
using Outcomes = std::set<std::vector<std::uint32_t>>;

class Axioms {
 public:
  explicit Axioms(const Litmus& litmus) {
    for (const auto& thread : litmus) {
      const std::size_t first = steps_.size();
      for (const Step& step : thread) {
        for (std::size_t earlier = first; earlier < steps_.size(); ++earlier)
          program_[earlier].set(steps_.size());
        if (step.kind == Kind::store || step.kind == Kind::update)
          writes_.at(step.cell).push_back(steps_.size());
        steps_.push_back(step);
      }
    }
    choose_order(0);
  }

  Outcomes allowed;

 private:
  using Relation = std::array<std::bitset<16>, 16>;

  template <class Holds>
  [[nodiscard]] Relation where(Holds holds) const {
    Relation relation{};
    for (std::size_t a = 0; a < steps_.size(); ++a) {
      for (std::size_t b = 0; b < steps_.size(); ++b) relation[a][b] = holds(a, b);
    }
    return relation;
  }
  [[nodiscard]] Relation then(const Relation& first, const Relation& second) const {
    Relation both{};
    for (std::size_t a = 0; a < steps_.size(); ++a) {
      for (std::size_t b = 0; b < steps_.size(); ++b) both[a] |= first[a][b] ? second[b] : 0;
    }
    return both;
  }
  [[nodiscard]] Relation closed(Relation relation) const {
    for (std::size_t via = 0; via < steps_.size(); ++via) {
      for (auto& row : relation) row |= row[via] ? relation[via] : 0;
    }
    return relation;
  }
  [[nodiscard]] bool is_irreflexive(const Relation& relation) const {
    return where([&](auto a, auto b) { return a == b && relation[a][b]; }) == Relation{};
  }
  [[nodiscard]] bool is(std::size_t step, Kind kind) const { return steps_[step].kind == kind; }
  [[nodiscard]] bool reads(std::size_t step) const { return is(step, Kind::load) || is(step, Kind::update); }

  // The initial value is place 0. A write has twice its rank, and a load one more than the write that it
  // reads.
  void choose_order(std::uint32_t cell) {
    if (cell == litmus_cells) return choose_source(0);
    do {
      for (std::size_t rank = 0; rank < writes_[cell].size(); ++rank)
        place_[writes_[cell][rank]] = 2 * rank + 2;
      choose_order(cell + 1);
    } while (std::ranges::next_permutation(writes_[cell]).found);
  }

  void choose_source(std::size_t step) {
    if (step == steps_.size()) return is_consistent() ? note_outcome() : void();
    if (!is(step, Kind::load)) return choose_source(step + 1);
    for (place_[step] = 1; place_[step] <= 2 * writes_[steps_[step].cell].size() + 1; place_[step] += 2)
      choose_source(step + 1);
  }

  [[nodiscard]] bool is_consistent() const {
    const auto same_cell = [&](auto a, auto b) {
      return !is(a, Kind::fence) && !is(b, Kind::fence) && steps_[a].cell == steps_[b].cell;
    };
    const Relation coherence =
        where([&](auto a, auto b) { return same_cell(a, b) && place_[a] < place_[b]; });
    const Relation from = where(
        [&](auto a, auto b) { return same_cell(a, b) && reads(b) && place_[a] == (place_[b] - 1) / 2 * 2; });
    if (!is_irreflexive(closed(where([&](auto a, auto b) { return program_[a][b] || from[a][b]; }))))
      return false;
    const Relation releases = where([&](auto a, auto b) {
      return steps_[a].order >= Order::release && (a == b || (is(a, Kind::fence) && program_[a][b]));
    });
    const Relation acquires = where([&](auto a, auto b) {
      return (steps_[b].order == Order::acquire || steps_[b].order >= Order::acq_rel) &&
             (a == b || (is(b, Kind::fence) && program_[a][b]));
    });
    const Relation synchronises = then(then(releases, closed(from)), acquires);
    const Relation happens =
        closed(where([&](auto a, auto b) { return program_[a][b] || synchronises[a][b]; }));
    if (!is_irreflexive(then(happens, coherence))) return false;
    const Relation by_fence =
        where([&](auto a, auto b) { return a == b || (is(a, Kind::fence) && happens[a][b]); });
    const Relation to_fence =
        where([&](auto a, auto b) { return a == b || (is(b, Kind::fence) && happens[a][b]); });
    const Relation coherent = then(then(by_fence, coherence), to_fence);
    const Relation sequenced = then(then(by_fence, program_), to_fence);
    const Relation strongly = then(then(program_, happens), program_);
    return is_irreflexive(closed(where([&](auto a, auto b) {
      return steps_[a].order == Order::seq_cst && steps_[b].order == Order::seq_cst &&
             (coherent[a][b] || sequenced[a][b] || strongly[a][b] ||
              (is(a, Kind::fence) && is(b, Kind::fence) && happens[a][b]));
    })));
  }

  [[nodiscard]] std::uint32_t value_at(std::uint32_t cell, std::size_t rank) const {
    if (rank == 0) return 0;
    const Step& write = steps_[writes_[cell][rank - 1]];
    return write.value + (write.kind == Kind::update ? value_at(cell, rank - 1) : 0);
  }

  void note_outcome() {
    std::vector<std::uint32_t> outcome;
    for (std::size_t step = 0; step < steps_.size(); ++step) {
      if (reads(step)) outcome.push_back(value_at(steps_[step].cell, (place_[step] - 1) / 2));
    }
    for (std::uint32_t cell = 0; cell < litmus_cells; ++cell)
      outcome.push_back(value_at(cell, writes_[cell].size()));
    allowed.insert(outcome);
  }

  std::vector<Step> steps_;
  Relation program_{};
  std::array<std::vector<std::size_t>, litmus_cells> writes_;
  std::array<std::size_t, 16> place_{};
};

}  // namespace lockbench::testing
