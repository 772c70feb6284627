// What a measured thread does.
#pragma once

#include "sampler.hpp"
#include "stage.hpp"

namespace lockbench {

// Runs while the phase is `now`, and finishes the passage that it is in. Only the window is sampled.
void run_bare(const Stage& stage, Runner& runner, Sampler& sampler, Phase now);

// After the window of an open loop: serves the arrivals that still wait, briefly, and counts the rest.
void serve_backlog(const Stage& stage, Runner& runner, Sampler& sampler);

// Runs until the phase is over, and finishes the passage that it is in. `seen` is by role.
void run_probed(const Stage& stage, Runner& runner, std::span<Observations> seen, bool marks_requests);

}  // namespace lockbench
