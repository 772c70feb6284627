#include "weak_printout.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "findings.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

std::string place_in(const Json& step) {
  if (!step.contains("file")) return "";
  return printable(check::place_of({step["file"].get_ref<const std::string&>().c_str(), step["line"]}));
}

std::string weak_row(const Json& step, const std::string& text) {
  const std::string row = fmt::format("thread {}  {:<40} {:<8} {}", step["thread"].dump(), printable(text),
                                      step.value("order", ""), place_in(step));
  return fmt::format("  {}\n", trim(row));
}

std::string weak_steps_text(const Json& witness) {
  std::string text;
  for (const Json& step : witness["steps"]) {
    if (step.contains("leaves")) text += weak_row({{"thread", step["thread"]}}, "LEAVE");
    if (step["action"] != "leave")
      text += weak_row(step, step["action"] == "enter" ? "ENTER" : step["text"].get<std::string>());
    if (step.contains("stale"))
      text += fmt::format("{:12}^ STALE: {}\n", "", printable(step["stale"].get<std::string>()));
    if (step.contains("unordered"))
      text += fmt::format("{:12}^ nothing orders the last critical section before this one\n", "");
  }
  for (const Json& thread : witness["stalled"])
    text += weak_row(thread, "(" + thread["text"].get<std::string>() + ")");
  return text;
}

const char* fault_text(const std::string& key) {
  if (key == "mutual_exclusion") return "two threads get inside";
  return key == "orders_data" ? "the guarded data is not ordered" : "a thread waits for ever";
}

std::string weakenings_text(const Json& weakenings, const Json& needed, const char* heading) {
  std::string rows;
  for (const Json& tried : weakenings) {
    if (tried["needed"] != needed) continue;
    const std::string fault =
        needed == true ? fmt::format("{}, at N = {}", fault_text(tried["breaks"][0]), tried["threads"].dump())
                       : "";
    const std::string row =
        fmt::format("{:<26} {:<6} {:<7} to {:<8} {}", place_in(tried), tried["action"].get<std::string>(),
                    tried["order"].get<std::string>(), tried["weaker"].get<std::string>(), fault);
    rows += fmt::format("  {}\n", trim(row));
  }
  return rows.empty() ? "" : fmt::format("\n{}:\n{}", heading, rows);
}

}  // namespace

std::string weak_size_text(const Json& size) {
  const std::uint64_t threads = size["threads"];
  const std::uint64_t passages = size["passages"];
  std::string text =
      fmt::format("{} with up to {} each", count_of(threads, "thread"), count_of(passages, "passage"));
  if (size["passages_in_all"] != threads * passages)
    text += fmt::format(" and {} in all", size["passages_in_all"].dump());
  if (!size["history"].is_null())
    text += fmt::format(", reading among a cell's last {} stores", size["history"].dump());
  return text;
}

std::string weak_witnesses_text(const Json& witnesses) {
  std::string text;
  for (const auto& item : witnesses.items()) {
    // Two threads inside are unordered too.
    if (item.key() == "orders_data" && witnesses.contains("mutual_exclusion") &&
        witnesses["mutual_exclusion"] == item.value())
      continue;
    text += fmt::format("\nUnder c11, {}:\n{}", fault_text(item.key()), weak_steps_text(item.value()));
  }
  return text.empty() ? text : text + "The checker sees self.fence(), and not std::atomic_thread_fence().\n";
}

std::string weaken_printout(const Json& result) {
  if (!result["crash"].is_null())
    return paragraph("FAILED: the lock's code ended with " + result["crash"].get<std::string>() + ".");
  std::vector<std::string> sizes;
  for (const Json& size : result["sizes"]) sizes.push_back(weak_size_text(size));
  std::string text = paragraph(fmt::format("{}, each ordering one step weaker under c11: {}",
                                           result["lock"].get<std::string>(), fmt::join(sizes, "; ")));
  if (!result["broken_claims"].empty())
    return text + weak_witnesses_text(result["orderings"]["witnesses"]) +
           "\nFAILED: the lock is wrong as it stands, so nothing was weakened.\n";
  text += weakenings_text(result["weakenings"], true, "Needed") +
          weakenings_text(result["weakenings"], false, "Not needed at these sizes") +
          weakenings_text(result["weakenings"], nullptr, "Not decided");
  if (!result["out_of_reach"].is_null())
    text += "\n" + paragraph(fmt::format("{} threads have too many states to try by default. Add --passages "
                                         "1 to try them anyway, which takes longer.",
                                         result["out_of_reach"].dump()));
  if (!result["limit"].is_null())
    return text + "\n" + paragraph("Inconclusive: " + result["limit"].get<std::string>() + ".");
  return text + "\n" +
         paragraph(
             "Each was weakened alone, so relax one at a time and try again. More threads or passages may "
             "need more, and so may a "
             "bound on overtakes, which c11 does not decide.");
}

}  // namespace lockbench
