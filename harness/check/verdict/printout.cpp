#include "printout.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "findings.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "weak_printout.hpp"

namespace lockbench {
namespace {

constexpr const char* result_row = "  {:<35}{:<24}{}\n";
constexpr std::size_t most_printed_steps = 1000;

bool lists(const Json& list, const char* key) {
  return std::find(list.begin(), list.end(), key) != list.end();
}

std::string heading_of(const Json& check) {
  std::string memory = "sequential consistency";
  if (check["memory"] == "tso") memory = "tso with buffers of " + count_of(check["buffer_size"], "store");
  if (check["memory"] == "c11") memory = check["with_tries"] ? "c11, with tries" : "c11";
  std::string text = fmt::format(
      "{}, {}, {}", check["lock"].get<std::string>(),
      check["passages"].is_null() ? count_of(check["threads"], "thread") : weak_size_text(check), memory);
  if (check["engine"] == "symbolic") text += ", symbolic";
  if (!check["numa_nodes"].is_null()) text += ", " + count_of(check["numa_nodes"], "made-up node");
  for (const auto& item : check["parameters"].items())
    text += fmt::format(", {}={}", item.key(), item.value().dump());
  if (!check["seed"].is_null()) text += ": a search with seed " + check["seed"].dump();
  if (!check["states"].is_null())
    text += fmt::format(": {}{}", check["exhaustive"] ? "all " : "", count_of(check["states"], "state"));
  if (!check["seconds"].is_null()) text += fmt::format(" in {:.2f} s", check["seconds"].get<double>());
  return paragraph(text);
}

std::string overtakes_rows(const Json& check, const char* key, const std::string& title) {
  const Json& overtakes = check[key];
  std::string result = overtakes["unbounded"] == true ? "unbounded" : "not decided";
  if (!overtakes["max"].is_null())
    result = (overtakes["lower_bound"] ? "at least " : "") + overtakes["max"].dump();
  std::string claim = overtakes["claimed"].is_null() ? "" : "claimed: at most " + overtakes["claimed"].dump();
  if (lists(check["broken_claims"], key)) claim += ": BROKEN";
  std::string text = fmt::format(result_row, title, result, claim);
  if (overtakes["per_thread"].is_null() || overtakes["lower_bound"]) return text;
  std::vector<std::string> counts;
  for (const Json& count : overtakes["per_thread"])
    counts.push_back(count.is_null() ? "unbounded" : count.dump());
  return text + fmt::format("  {:<35}{}\n", "for each thread", fmt::join(counts, ", "));
}

std::string overtakes_rows(const Json& check) {
  const bool is_marked = check["overtakes"]["counted_from"] == "request";
  if (check["reader_overtakes"].is_null())
    return overtakes_rows(check, "overtakes",
                          is_marked ? "worst overtakes" : "worst overtakes, from first step");
  return overtakes_rows(check, "overtakes",
                        is_marked ? "worst overtakes of a writer" : "of a writer, from first step") +
         overtakes_rows(check, "reader_overtakes",
                        is_marked ? "of a reader, by writers" : "of a reader, from first step");
}

std::string small_check_row(const Json& check, const char* key, const char* title) {
  const Json& orderings = check[key];
  if (orderings.is_null()) return "";
  const std::string result =
      (orderings["holds"] == true ? "hold at N = " : "FAIL at N = ") + orderings["threads"].dump();
  return fmt::format(result_row, title, orderings["holds"].is_null() ? "not decided" : result,
                     lists(check["broken_claims"], key) ? "claimed: BROKEN" : "");
}

std::string results_of(const Json& check) {
  const bool is_c11 = check["memory"] == "c11";
  using Names = std::span<const check::PropertyNames>;
  std::string text;
  for (const auto& property : is_c11 ? Names(check::weak_property_names) : Names(check::property_names)) {
    const Json& value = check[property.key];
    const char* result = value == true ? "holds" : "FAILS";
    const char* claim = lists(check["claims"], property.key) ? "claimed" : "";
    text += fmt::format(result_row, property.text, value.is_null() ? "not decided" : result,
                        lists(check["broken_claims"], property.key) ? "claimed: BROKEN" : claim);
  }
  std::string trimmed;
  for (const std::string& line :
       split(is_c11 ? text
                    : text + overtakes_rows(check) +
                          small_check_row(check, "orderings", "memory orderings, under c11") +
                          small_check_row(check, "tries", "with tries, under c11"),
             '\n')) {
    if (!trim(line).empty()) trimmed += fmt::format("  {}\n", trim(line));
  }
  return trimmed;
}

std::string moral_of(const std::string& key, const Json& witness, const Json& check) {
  const std::string victim = "Thread " + witness["victim"].dump();
  if (key == "mutual_exclusion") return "Two threads get inside";
  if (key == "deadlock_free" && witness["loop_start"].is_null() && witness["idle_threads_rest"] == true)
    return "After this the threads in the lock spin for ever, unless an idle one comes";
  if (key == "deadlock_free")
    return witness["loop_start"].is_null() ? "After this no thread can ever enter" : "A deadlock";
  if (key == "can_always_request") return victim + " can never request after this";
  if (key == "starvation_free") return victim + " never enters";
  if (key == "starvation_free_weak_fairness") return victim + " never enters, under a weakly fair scheduler";
  if (key == "release_completes_weak_fairness")
    return victim + " never leaves unlock(), under a weakly fair scheduler";
  const Json& most = check[key]["max"];
  return victim + (key == "overtakes" ? " is overtaken " : ", as a reader, is overtaken ") +
         (most.is_null() ? "without end" : count_of(most, "time"));
}

// A row has one step, so with many threads the columns may overlap.
std::string columns_of(const Json& witness, std::size_t threads) {
  const Json& steps = witness["steps"];
  if (steps.size() > most_printed_steps) return fmt::format("  {} steps; --json gives them\n", steps.size());
  const std::size_t width = std::clamp<std::size_t>(66 / std::max<std::size_t>(1, threads - 1), 3, 32);
  std::string header = "  ";
  for (std::size_t thread = 0; thread < threads; ++thread) {
    header += fmt::format("{:<{}}", fmt::format("{}{}", width > 9 ? "thread " : "", thread), width);
  }
  std::string text = fmt::format("  {}\n", trim(header));
  const auto margin_of = [&](const Json& row) {
    return std::string(2 + width * row["thread"].get<std::size_t>(), ' ');
  };
  std::string stalled;
  for (const Json& thread : witness["stalled"])
    stalled += fmt::format("{}({})\n", margin_of(thread), printable(thread["text"].get<std::string>()));
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Json& step = steps[i];
    const std::string margin = margin_of(step);
    if (witness["loop_start"] == i) text += stalled + "  ---- repeat for ever ----\n";
    if (step.contains("leaves")) text += margin + "LEAVE\n";
    if (step["action"] == "leave") continue;
    text += margin + (step["action"] == "enter" ? "ENTER" : printable(step["text"].get<std::string>())) +
            (step.contains("requests") ? " (request)\n" : "\n");
  }
  if (witness["loop_start"] == steps.size())
    text += stalled + "  ---- every thread in the lock is now blocked ----\n";
  return text;
}

std::string witnesses_of(const Json& check) {
  if (check["memory"] == "c11") return weak_witnesses_text(check["witnesses"]);
  std::string text;
  std::vector<const Json*> shown;
  for (const auto& item : check["witnesses"].items()) {
    const Json& witness = item.value();
    const bool is_repeat = std::ranges::any_of(shown, [&](const Json* other) {
      return (*other)["steps"] == witness["steps"] && (*other)["loop_start"] == witness["loop_start"];
    });
    text += "\n" + moral_of(item.key(), witness, check) +
            (is_repeat ? ": the same schedule as above.\n" : ":\n" + columns_of(witness, check["threads"]));
    shown.push_back(&witness);
  }
  for (const char* key : {"orderings", "tries"}) {
    if (!check[key].is_null()) text += weak_witnesses_text(check[key]["witnesses"]);
  }
  return text;
}

std::string orderings_sentence(const Json& check) {
  const Json& orderings = check["orderings"];
  if (check["memory"] == "c11" || !check["crash"].is_null()) return "";
  if (orderings.is_null()) {
    const std::string reason = check["not_checked"]["orderings"];
    return fmt::format(
        "Memory orderings were not checked: {}.{}", reason,
        check.value("from_older_headers", false)
            ? " Until it is rebuilt, a variable that is carried between rounds of retry() can go unseen."
            : "");
  }
  if (orderings["holds"].is_null())
    return fmt::format("The orderings are inconclusive: {}.", orderings["limit"].get<std::string>());
  if (orderings["holds"] == false) return "Its memory orderings are too weak.";
  std::vector<std::string> sizes;
  for (const Json& size : orderings["sizes"]) sizes.push_back(weak_size_text(size));
  return fmt::format("The orderings hold for {}.", fmt::join(sizes, ", and for "));
}

std::string conclusion_of(const Json& check) {
  const bool is_c11 = check["memory"] == "c11";
  if (!check["crash"].is_null())
    return "FAILED: the lock's code ended with " + check["crash"].get<std::string>() + ".";
  if (!check["broken_claims"].empty()) return "FAILED: a claim is broken.";
  if (!check["limit"].is_null()) {
    const char* advice = is_c11 ? "; try fewer --passages or --threads." : "; --search gives a lower bound.";
    return "Inconclusive: " + check["limit"].get<std::string>() + (check["seed"].is_null() ? advice : ".");
  }
  if (!check["exhaustive"]) {
    return check["seed"].is_null()
               ? "The check ends where two threads are inside."
               : "No claim was seen broken. A search gives a lower bound, and proves no property.";
  }
  if (is_c11) return "The orderings hold within that bound on passages; fairness is not decided under c11.";
  if (check["engine"] == "symbolic")
    return "Every claim that the symbolic engine decides holds. The rest need --engine explicit, at a size "
           "that is in reach.";
  if (check["memory"] == "tso") return "Exclusion and deadlock freedom hold under tso.";
  return !check["orderings"].is_null() && check["orderings"]["holds"] == true ? "Every claim holds."
                                                                              : "Every claim holds under sc.";
}

}  // namespace

std::string check_printout(const Json& check) {
  const std::string orderings = orderings_sentence(check);
  return heading_of(check) + "\n" + results_of(check) + witnesses_of(check) + "\n" +
         paragraph(conclusion_of(check)) + (orderings.empty() ? "" : paragraph(orderings));
}

}  // namespace lockbench
