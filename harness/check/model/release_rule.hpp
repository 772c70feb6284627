#pragma once

#include "system.hpp"

namespace lockbench::check {

// Whether random runs show an unlock() that cannot return while another thread stays in its critical section
// or outside the lock. A wait for a successor that is about to link itself is not one.
bool finds_wait_in_unlock(System& system);

}  // namespace lockbench::check
