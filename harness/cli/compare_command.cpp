#include "commands.hpp"
#include "harness/cluster/gather.hpp"
#include "harness/report/comparison.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "inputs.hpp"

namespace lockbench {

Exit execute(const CompareArguments& arguments) {
  double threshold = 0;
  read_flag("--fail-above", arguments.fail_above, threshold, parse_percentage);
  const RunSummary before = gather_one(arguments.before);
  const RunSummary after = gather_one(arguments.after);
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
  if (!comparison.is_inconclusive) return Exit::fine;
  tell("inconclusive: the gate could not test every cell that the old run measured");
  return Exit::inconclusive;
}

}  // namespace lockbench
