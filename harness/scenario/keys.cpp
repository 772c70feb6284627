// What each key of a scenario means.
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <set>

#include "harness/support/error.hpp"
#include "harness/support/text.hpp"
#include "harness/support/words.hpp"
#include "setting.hpp"

namespace lockbench {
namespace {

template <class Number>
auto number_between(Number least, Number most) {
  return
      [least, most](const std::string& text) { return static_cast<Number>(parse_number(text, least, most)); };
}

bool looks_numeric(std::string_view word) { return word.find_first_of("0123456789-+.") == 0; }

ThreadCount parse_thread_count(const std::string& text) {
  const std::string word = to_lower(trim(text));
  if (looks_numeric(word)) {
    const bool times_cpus = word.ends_with('x');
    const auto amount = parse_unsigned(std::string_view(word).substr(0, word.size() - (times_cpus ? 1 : 0)));
    if (!amount) refuse("{} is not a whole number from 1 to {}", in_quotes(text), most_threads);
    if (*amount == 0) refuse("a cell needs at least 1 thread, not 0");
    if (*amount > most_threads) refuse("{} is above the limit of {} threads", word, most_threads);
    return {times_cpus ? ThreadCount::Kind::times_cpus : ThreadCount::Kind::number,
            static_cast<std::uint32_t>(*amount)};
  }
  constexpr std::array kinds{ThreadCount::Kind::times_cpus, ThreadCount::Kind::cores,
                             ThreadCount::Kind::sweep, ThreadCount::Kind::boundaries};
  return {kinds.at(choose_word("thread count", word, {"cpus", "cores", "sweep", "boundaries"}))};
}

Scenario with_repetitions(const std::string& text, Scenario scenario) {
  scenario.repeats_until_precise = !looks_numeric(trim(text));
  if (scenario.repeats_until_precise && canonical_word(text) != "auto")
    refuse("{} is neither \"auto\" nor a whole number from 1 to {}", in_quotes(text), most_measurements);
  scenario.repetitions = scenario.repeats_until_precise
                             ? least_for_95_percent
                             : number_between<std::uint32_t>(1, most_measurements)(text);
  return scenario;
}

double parse_precision(const std::string& text) {
  const double precision = parse_percentage(text);
  if (precision == 0) refuse("no number of repetitions gives 0%; ask for more, such as 5%");
  return precision;
}

std::string as_text(const std::string& text) { return text; }

// A setting's values, each parsed with its own line in any refusal.
class Values {
 public:
  explicit Values(const Setting& setting) : setting_(&setting) {}

  template <class Parse>
  [[nodiscard]] auto located(Parse parse, bool may_be_empty = false) const {
    if (setting_->values.empty() && !may_be_empty) refuse("{}: the list is empty", where(setting_->origin));
    std::vector<Located<decltype(parse(std::string()))>> parsed;
    for (const auto& value : setting_->values) {
      parsed.push_back(
          {at_origin(where(value.origin), [&] { return parse(value.value); }), where(value.origin)});
    }
    return parsed;
  }

  template <class Parse>
  [[nodiscard]] auto distinct(Parse parse, bool may_be_empty = false) const {
    std::vector<decltype(parse(std::string()))> values;
    std::set<decltype(parse(std::string()))> seen;
    for (const auto& item : located(parse, may_be_empty)) {
      if (seen.insert(item.value).second) values.push_back(item.value);
    }
    return values;
  }

  template <class Parse>
  [[nodiscard]] auto one(Parse parse) const {
    if (setting_->is_list) refuse("{}: takes one value, not a list", where(setting_->origin));
    return located(parse).front().value;
  }

  [[nodiscard]] Located<std::vector<unsigned>> cpu_list() const {
    std::vector<std::string> ranges;
    for (const auto& range : located(as_text)) ranges.push_back(range.value);
    const std::string origin = where(setting_->origin);
    return {at_origin(origin, [&] { return parse_cpu_list(fmt::format("{}", fmt::join(ranges, ","))); }),
            origin};
  }

  [[nodiscard]] std::vector<std::string> command() const {
    std::vector<std::string> words;
    for (const auto& word : located(as_text)) {
      if (word.value.find('\0') != std::string::npos) refuse("{}: a word cannot hold a NUL", word.origin);
      for (const char* slip : {"{thread}", "{Threads}", "{THREADS}"}) {
        if (word.value.find(slip) != std::string::npos)
          refuse("{}: {} is not replaced; write {{threads}}", word.origin, slip);
      }
      words.push_back(word.value);
    }
    if (trim(words.front()).empty() || (!setting_->is_list && words.front().find(' ') != std::string::npos)) {
      refuse(R"({}: no shell runs it, so write a list of words, as in ["sysbench", "mutex", "run"])",
             where(setting_->origin));
    }
    return words;
  }

 private:
  [[nodiscard]] std::string where(const std::string& origin) const {
    return origin == "--" + setting_->key ? origin : origin + ": " + setting_->key;
  }

  const Setting* setting_;
};

}  // namespace

void apply(const Setting& setting, const std::filesystem::path& folder, Scenario& scenario) {
  const Values values(setting);
  Scenario& s = scenario;
  const auto in_folder = [&](const std::string& file) { return folder / file; };
  std::vector<std::pair<std::string, std::function<void()>>> keys{
      {"name", [&] { s.name = values.one(as_text); }},
      {"description", [&] { s.description = values.one(as_text); }},
      {"locks", [&] { s.locks = values.located(as_text); }},
      {"plugins", [&] { s.plugins = values.located(in_folder, true); }},
      {"parameters", [&] { s.parameters = values.located(as_text, true); }},
      {"threads", [&] { s.threads = values.located(parse_thread_count); }},
      {"cpus", [&] { s.cpus = values.cpu_list(); }},
      {"counters", [&] { s.counters = values.distinct(parse_counter, true); }},
      {"duration", [&] { s.duration_ns = values.one(parse_window); }},
      {"warmup", [&] { s.warmup_ns = values.one(parse_duration); }},
      {"repetitions",
       [&] { s = values.one([&](const std::string& text) { return with_repetitions(text, s); }); }},
      {"precision", [&] { s.precision = values.one(parse_precision); }},
      {"budget", [&] { s.budget_ns = values.one(parse_window); }},
      {"command", [&] { s.command = values.command(); }},
      {"timeout", [&] { s.timeout_ns = values.one(parse_window); }},
      {"seed", [&] { s.seed = values.one(number_between<std::uint64_t>(0, INT64_MAX)); }},
  };
  for_each_key([&](const auto& key) {
    if (key.name == "command") return;  // its list is one value
    keys.emplace_back(key.name, [&, key] {
      s.swept[key.name] = values.located([&](const std::string& text) {
        key.parse(text);
        return text;
      });
    });
  });
  std::vector<std::string> names;
  for (const auto& [name, set] : keys) {
    if (name == setting.key) return set();
    names.push_back(name);
  }
  at_origin(setting.origin, [&] { refuse_unknown("key", setting.key, names); });
}

}  // namespace lockbench
