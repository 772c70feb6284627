#include "scenario.hpp"

#include "encoding.hpp"
#include "harness/support/error.hpp"
#include "harness/support/files.hpp"
#include "harness/support/words.hpp"
#include "setting.hpp"

namespace lockbench {

Scenario parse_scenario(std::string_view bytes, const std::filesystem::path& file,
                        const std::vector<Override>& overrides) {
  if (bytes.size() > largest_scenario_bytes) {
    refuse("{}: the file is larger than the limit of 1 MiB for a scenario", file.string());
  }
  Scenario scenario{.source = file.string(), .name = file.stem().string()};
  for (const Setting& setting : settings_of_toml(decode_text(bytes, scenario.source), scenario.source)) {
    apply(setting, file.parent_path(), scenario);
  }
  for (const Override& override : overrides) apply(setting_of(override), {}, scenario);
  if (scenario.locks.empty()) {
    refuse("{}:1: the key \"locks\" is missing; add a line such as locks = [\"ticket\", \"std-mutex\"]",
           scenario.source);
  }
  return scenario;
}

Scenario load_scenario(const std::string& source, const std::vector<Override>& overrides) {
  // A folder named like a shipped scenario, such as the --out of an earlier run, does not hide it.
  std::error_code ignored;
  const bool is_file =
      std::filesystem::exists(source, ignored) && !std::filesystem::is_directory(source, ignored);
  if (is_file || source.find_first_of("/.") != std::string::npos) {
    return parse_scenario(read_file(source, largest_scenario_bytes + 1), source, overrides);
  }
  std::vector<std::string> names;
  for (const auto& file : shipped_scenarios())
    names.push_back(std::filesystem::path(file.name).stem().string());
  const std::size_t chosen = choose_word("scenario", source, names);
  return parse_scenario(shipped_scenarios()[chosen].contents, names[chosen], overrides);
}

}  // namespace lockbench
