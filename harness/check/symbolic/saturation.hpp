// All that some rules can make of a set, by saturation (Ciardo, Luettgen and Siminiceanu, 2001): each node is
// closed under the rules that lie wholly below it before it is used, which keeps the diagrams on the way
// small.
#pragma once

#include <map>
#include <utility>

#include "diagrams.hpp"

namespace lockbench::check {

using Changes = std::vector<std::pair<std::uint32_t, std::uint32_t>>;  // from, to

// One change at each of a few levels, chosen independently. The other levels stay as they are.
using Rule = std::map<std::uint32_t, Changes>;

Rule reversed(Rule rule);

class Saturation {
 public:
  static constexpr Set anywhere = UINT32_MAX;

  // `steps` are further rules, for after_step().
  Saturation(Diagrams& diagrams, Budget& budget, std::uint32_t levels, const std::vector<Rule>& rules,
             const std::vector<Rule>& steps = {});

  // Without leaving `within`, of which the set is a part.
  Set closure(Set set, Set within = anywhere) { return close(0, set, within); }
  // The closure of what exactly one step makes of a set that is closed already.
  Set after_step(Set set) { return step(0, set); }

  // After Diagrams::collect().
  void forget();

 private:
  static constexpr std::uint32_t no_link = UINT32_MAX;

  // A rule from one of its levels down. Rules that end alike share their links, and so their results.
  struct Link {
    std::uint32_t level;
    std::uint32_t next;
    std::vector<std::vector<std::uint32_t>> targets;  // by the value before
  };
  struct Start {
    std::uint32_t to;
    std::uint32_t next;
  };
  using Starts = std::vector<std::vector<Start>>;  // by the value before

  // The node that is being built at one level, and the rules that start there.
  struct Level {
    Starts rules;
    Starts steps;
    std::vector<Set> row;
    std::vector<bool> is_pending;
    std::vector<std::uint32_t> used;
    std::vector<std::uint32_t> pending;
    std::vector<Branch> branches;
  };

  void add_rule(const Rule& rule, Starts Level::*starts);
  void add(Level& level, std::uint32_t value, Set rest);
  [[nodiscard]] Set below(Set within, std::uint32_t value) const {
    return within == anywhere ? anywhere : diagrams_->rest_after(within, value);
  }
  Set finish(std::uint32_t level, Set within);
  Set close(std::uint32_t level, Set set, Set within);
  Set fire(std::uint32_t link, std::uint32_t level, Set set, Set within);
  Set step(std::uint32_t level, Set set);

  Diagrams* diagrams_;
  std::vector<Level> levels_;
  std::vector<Link> links_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, Changes>, std::uint32_t> link_numbers_;
  Memo fired_;
  Memo closed_;
  Memo stepped_;
};

}  // namespace lockbench::check
