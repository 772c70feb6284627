// Copies what a job needs into its folder, so that later edits cannot reach a job that is still queued.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "harness/scenario/scenario.hpp"
#include "submission.hpp"

namespace lockbench {

inline constexpr const char* frozen_scenario_name = "scenario.toml";

struct Inputs {
  Scenario scenario;
  std::string text;                    // of its file
  std::vector<std::string> overrides;  // flags for `run`, and their values
  std::vector<std::filesystem::path> plugins;

  // Equal only for the same inputs.
  [[nodiscard]] Json fingerprint() const;
};

// `source` is what the user named, and `scenario` was loaded from.
Inputs inputs_of(const std::string& source, Scenario scenario, std::vector<std::string> overrides);

// For the longest of `shards`. Without a topology the nodes are unknown, so it allows for several sizes.
std::uint64_t minutes_to_allow(const Scenario& scenario, std::uint32_t shards,
                               const std::optional<std::string>& topology);

// `folder` is absolute.
std::string job_script(const Inputs& inputs, const Submission& submission,
                       const std::filesystem::path& folder);
void freeze(const Inputs& inputs, const Submission& submission, const std::filesystem::path& folder);

}  // namespace lockbench
