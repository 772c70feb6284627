// Several checks of one lock and size add up to one worst case.
#pragma once

#include "records.hpp"

namespace lockbench {

// An exact figure replaces a lower bound, and a higher lower bound a lower one. No refuted claim is lost.
void improve(WorstCase& known, const WorstCase& news);

// Improves the one of that lock and size, or adds it.
void add_worst_case(std::vector<WorstCase>& known, const WorstCase& news);

}  // namespace lockbench
