// From arguments that several commands share to what they name.
#pragma once

#include <string>
#include <vector>

#include "commands.hpp"
#include "harness/registry/registry.hpp"
#include "harness/scenario/scenario.hpp"

namespace lockbench {

Scenario scenario_from(const ScenarioArguments& arguments);

// Leaves `value` as it is if the flag was not given. A refusal names the flag.
template <class Value, class Parse>
void read_flag(const char* flag, const std::optional<std::string>& text, Value& value, Parse parse) {
  if (text) value = static_cast<Value>(at_origin(flag, [&] { return parse(*text); }));
}

inline auto whole_number(std::uint64_t least, std::uint64_t most) {
  return [=](const std::string& text) { return parse_number(text, least, most); };
}

Registry registry_with(const std::vector<std::string>& plugins);

}  // namespace lockbench
