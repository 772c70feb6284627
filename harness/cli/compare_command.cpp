#include <charconv>

#include "commands.hpp"
#include "harness/report/comparison.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "inputs.hpp"

namespace lockbench {
namespace {

// A bare 0.1 could mean 10% or 0.1%.
double parse_percentage(const std::string& text) {
  const std::string_view number = trim(text);
  double percent = -1;
  const auto end = std::from_chars(number.begin(), number.end(), percent, std::chars_format::fixed);
  const std::string_view unit = trim({end.ptr, number.end()});
  if (!(percent >= 0 && percent <= 100) || !(unit == "%" || (unit.empty() && percent == 0))) {
    refuse("{} is not a percentage from 0% to 100%, such as 10%", in_quotes(text));
  }
  return percent / 100;
}

}  // namespace

Exit execute(const CompareArguments& arguments) {
  double threshold = 0;
  read_flag("--fail-above", arguments.fail_above, threshold, parse_percentage);
  const RunSummary before = read_run(arguments.before);
  const RunSummary after = read_run(arguments.after);
  const Comparison comparison = compare_runs(before, after);
  const std::vector<std::string> regressions = comparison.regressions(threshold);
  for (const std::string& warning : comparison.warnings) warn(warning);
  if (arguments.json) {
    Json json = comparison_json(comparison);
    json["regressions"] = regressions;
    print(to_text(json, 2) + "\n");
  } else {
    print(comparison_table(comparison) + (regressions.empty() ? "" : "\nRegressions:\n"));
    for (const std::string& line : regressions) print(paragraph("  " + line, "    "));
  }
  if (!arguments.fail_above) return Exit::fine;
  if (!regressions.empty()) return Exit::lock_failed;
  return comparison.is_inconclusive ? Exit::inconclusive : Exit::fine;
}

}  // namespace lockbench
