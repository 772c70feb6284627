// From arguments that several commands share to what they name.
#pragma once

#include <string>
#include <vector>

#include "commands.hpp"
#include "harness/registry/registry.hpp"
#include "harness/scenario/scenario.hpp"

namespace lockbench {

Scenario scenario_from(const ScenarioArguments& arguments);
Registry registry_with(const std::vector<std::string>& plugins);

}  // namespace lockbench
