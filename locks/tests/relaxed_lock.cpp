// A lock that excludes but orders nothing. ThreadSanitizer must report it, or the suite proves nothing.
#include <lockbench/api/plugin.hpp>

#include "contend.hpp"

namespace {
using namespace lockbench;

template <class Memory>
struct RelaxedLock {
  static constexpr About about{.name = "relaxed"};
  using Self = Thread<Memory>;

  explicit RelaxedLock(const Setup& setup) : held(setup, {"held"}) {}
  void lock(Self self) {
    self.retry([this] { return !held.exchange(true, relaxed); });
  }
  void unlock(Self /*self*/) { held.store(false, relaxed); }

  Cell<Memory, bool> held;
};

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape): an exception fails the test, as it should
  return testing::contend(describe<RelaxedLock>(), false, {4}, 100).lost_updates == 0 ? 0 : 1;
}
