#include "mailboxes.hpp"

#include <algorithm>
#include <set>

namespace lockbench::check {
namespace {

std::vector<bool> liveness_of(std::uint32_t cell, const std::vector<Local>& locals) {
  std::vector<bool> is_live(locals.size());
  const auto is_live_at = [&](std::uint32_t local) { return local != none && is_live[local]; };
  const auto may_read = [&](const Local& local) {
    const Operation& operation = local.operation;
    const bool touches = operation.cells[0] == cell || operation.cells[1] == cell;
    if (touches && (operation.reads() || operation.kind == Kind::store)) return operation.reads();
    return is_live_at(local.awake) || std::ranges::any_of(local.transitions, is_live_at, &Transition::next);
  };
  for (bool grew = true; std::exchange(grew, false);) {
    for (std::size_t local = locals.size(); local-- > 0;) {
      if (!is_live[local] && may_read(locals[local])) is_live[local] = grew = true;
    }
  }
  return is_live;
}

}  // namespace

Mailboxes mailboxes_of(const Automata& automata, std::uint32_t threads) {
  std::map<std::uint32_t, std::set<std::uint32_t>> readers;
  for (std::uint32_t thread = 0; thread < threads; ++thread) {
    for (const Local& local : automata.locals(thread)) {
      for (const std::uint32_t cell : local.operation.cells) {
        if (cell != none && local.operation.reads()) readers[cell].insert(thread);
      }
    }
  }
  Mailboxes mailboxes;
  for (const auto& [cell, of_cell] : readers) {
    if (of_cell.size() > 1) continue;
    Mailbox mailbox{*of_cell.begin(), liveness_of(cell, automata.locals(*of_cell.begin()))};
    if (std::ranges::count(mailbox.is_live, false) > 0) mailboxes[cell] = std::move(mailbox);
  }
  return mailboxes;
}

}  // namespace lockbench::check
