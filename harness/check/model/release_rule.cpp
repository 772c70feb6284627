#include "release_rule.hpp"

#include "walker.hpp"

namespace lockbench::check {
namespace {

bool returns_unaided(const System& system, Walker walker, std::uint32_t thread) {
  for (std::uint32_t turn = 0;
       turn < 4 * system.automata().longest_call() && walker.place(thread) == Place::releasing; ++turn) {
    for (std::uint32_t other = 0; other < system.threads(); ++other) {
      if (walker.place(other) != Place::idle && walker.place(other) != Place::critical) walker.step(other);
    }
  }
  return walker.place(thread) != Place::releasing || walker.has_collided();
}

}  // namespace

bool finds_wait_in_unlock(System& system) {
  Random random(1);
  Walker walker(system);
  for (int turn = 0; turn < 4000 && !walker.has_collided(); ++turn) {
    if (turn % 200 == 0) walker.restart();
    const std::uint32_t thread = random.below(system.threads());
    walker.step(thread, random.one_in(2) ? Role::reader : Role::writer);
    if (walker.place(thread) == Place::releasing && !returns_unaided(system, walker, thread)) return true;
  }
  return false;
}

}  // namespace lockbench::check
