// cna and cohort, which crash unless the node that the harness gives a thread stands for the one it runs on.
#include <sched.h>

#include <array>
#include <cstdlib>
#include <lockbench/api/plugin.hpp>
#include <lockbench/cna.hpp>
#include <lockbench/cohort.hpp>

namespace {

template <class Lock>
class NodeSpy : public Lock {
 public:
  explicit NodeSpy(const lockbench::Setup& setup) : Lock(setup) {}

  void lock(typename Lock::Self self) {
    Lock::lock(self);
    unsigned node = 0;
    ::getcpu(nullptr, &node);
    // The lock guards both tables.
    unsigned& real = real_of_given_.at(self.numa_node());
    unsigned& given = given_of_real_.at(node);
    if (real == 0 && given == 0) {
      real = node + 1;
      given = self.numa_node() + 1;
    }
    if (real != node + 1 || given != self.numa_node() + 1) std::abort();
  }

 private:
  std::array<unsigned, 2> real_of_given_{};
  std::array<unsigned, 2> given_of_real_{};
};

template <class Lock>
constexpr lockbench_lock spy_on(const char* name) {
  lockbench_lock table = lockbench::adapt<NodeSpy<Lock>>();
  table.name = name;
  return table;
}

}  // namespace

LOCKBENCH_PLUGIN(spy_on<lockbench::Cna<lockbench::Bare>>("spied-cna"),
                 spy_on<lockbench::Cohort<lockbench::Bare>>("spied-cohort"))
