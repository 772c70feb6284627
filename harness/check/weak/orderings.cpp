#include "orderings.hpp"

#include <deque>
#include <map>

#include "harness/support/error.hpp"
#include "harness/support/text.hpp"
#include "weak_witness.hpp"

namespace lockbench::check {
namespace {

// Under a minute and, for each weakening, a few seconds.
constexpr std::uint64_t full_allowance = 12'000'000;
constexpr std::uint64_t allowance_to_weaken = 1'000'000;
constexpr std::uint64_t allowance_for_a_long_history = 1'000'000;

// The largest bounds that were explored in full, or the first that showed a failure.
struct Reach {
  WeakQuestion question;
  WeakAnswer answer;
  std::uint64_t spent = 0;  // states, in all attempts
};

// One passage each, and then one more at a time, until each thread has two; or three, if there are few
// threads.
std::vector<WeakBounds> ladder_for(const CheckOptions& options) {
  const std::uint32_t threads = options.threads;
  if (options.passages) return {{*options.passages, *options.passages * threads}};
  std::vector<WeakBounds> ladder;
  for (std::uint32_t in_all = threads; in_all <= threads * (threads <= 2 ? 3 : 2); ++in_all)
    ladder.push_back({(in_all - 1) / threads + 1, in_all});
  return ladder;
}

// Where rivals store in each round of a wait, the states grow steeply with the history. It is halved until
// they fit, and `question` is left with the one that was used.
WeakAnswer explore_with_fitting_history(WeakSystem& system, WeakQuestion& question, Budget& budget) {
  constexpr std::uint32_t shortest_history = 3;
  for (; question.bounds.history > shortest_history; question.bounds.history /= 2) {
    WeakQuestion brief = question;
    brief.allowance_once_history_is_cut = allowance_for_a_long_history;
    WeakAnswer answer = explore_weak(system, brief, budget);
    if (answer.is_complete || answer.fails() || answer.limit || !answer.has_cut_history) return answer;
  }
  return explore_weak(system, question, budget);
}

// With `insists`, only the user's limits end the first step of the ladder.
Reach climb(WeakSystem& system, const CheckOptions& options, std::uint64_t allowance, bool insists,
            Budget& budget) {
  Reach reach;
  for (std::uint64_t last = 0; const WeakBounds& bounds : ladder_for(options)) {
    const bool is_first = reach.spent == 0;
    const std::uint64_t left = allowance - std::min(allowance, reach.spent);
    // The growth so far says that the next would not fit.
    if (!is_first &&
        reach.answer.states * (last == 0 ? 4 : std::min<std::uint64_t>(reach.answer.states / last, 8)) > left)
      break;
    WeakQuestion question{bounds, is_first && insists ? UINT64_MAX : left, options.reduce};
    question.bounds.history = reach.question.bounds.history;
    WeakAnswer answer = is_first ? explore_with_fitting_history(system, question, budget)
                                 : explore_weak(system, question, budget);
    reach.spent += answer.states;
    if (!is_first && !answer.is_complete && !answer.fails() && !answer.limit) break;
    if (answer.limit && !is_first)
      *answer.limit +=
          fmt::format(", after {} passages in all had shown no fault", reach.question.bounds.in_all);
    last = reach.answer.states;
    reach = {question, std::move(answer), reach.spent};
    if (!reach.answer.is_complete || reach.answer.fails()) break;
  }
  return reach;
}

Json size_json(const WeakSystem& system, const Reach& reach) {
  return {{"threads", system.threads()},
          {"passages", reach.question.bounds.passages},
          {"passages_in_all", reach.question.bounds.in_all},
          {"history", reach.answer.has_cut_history ? Json(reach.question.bounds.history) : Json()},
          {"states", reach.answer.states}};
}

std::vector<std::string> broken_in(const WeakAnswer& answer) {
  std::vector<std::string> keys;
  for (std::size_t i = 0; i < answer.failures.size(); ++i) {
    if (answer.failures[i]) keys.emplace_back(weak_property_names[i].key);
  }
  return keys;
}

Json verdict_json(WeakSystem& system, const Reach& reach, Budget& budget) {
  const WeakAnswer& answer = reach.answer;
  Json json{{"memory", "c11"}};
  json.update(size_json(system, reach));
  json["holds"] = answer.fails() || answer.is_complete ? Json(!answer.fails()) : Json();
  for (std::size_t i = 0; i < answer.failures.size(); ++i)
    json[weak_property_names[i].key] =
        answer.failures[i] || answer.is_complete ? Json(!answer.failures[i]) : Json();
  json["exhaustive"] = answer.is_complete;
  json["broken"] = broken_in(answer);
  json["limit"] =
      json["holds"].is_null()
          ? Json(answer.limit.value_or("it has too many states for a quick check; use --memory c11"))
          : Json();
  json["witnesses"] = weak_witnesses(system, reach.question, answer, budget);
  return json;
}

void require_orders(const LockInfo& lock, WeakSystem& system) {
  if (system.sc().automata().runner().lacks_orders())
    refuse("the lock {} cannot be checked under c11: {}", in_quotes(lock.name), advice_to_rebuild);
}

CheckOptions with_threads(CheckOptions options, std::uint32_t threads) {
  options.threads = threads;
  return options;
}

std::vector<Order> one_step_weaker(const Operation& operation) {
  if (operation.order == Order::acq_rel) return {Order::acquire, Order::release};
  if (operation.order != Order::seq_cst) return {Order::relaxed};
  if (operation.kind == Kind::load) return {Order::acquire};
  return {operation.kind == Kind::store && !operation.overwrites ? Order::release : Order::acq_rel};
}

struct Size {
  Size(const LockInfo& lock, const CheckOptions& options) : system(lock, options) {}

  WeakSystem system;
  Reach reach;
};

// By file and line.
std::vector<Operation> ordered_steps_in(std::deque<Size>& sizes) {
  std::map<std::tuple<std::string, std::uint32_t, Kind, Order, bool>, Operation> steps;
  for (Size& size : sizes) {
    for (std::uint32_t thread = 0; thread < size.system.threads(); ++thread) {
      for (const Local& local : size.system.sc().automata().locals(thread)) {
        const Operation& step = local.operation;
        if (step.file != nullptr && step.order > Order::relaxed)
          steps[{step.file, step.line, step.kind, step.order, step.overwrites}] = step;
      }
    }
  }
  std::vector<Operation> list;
  list.reserve(steps.size());
  for (const auto& step : steps) list.push_back(step.second);
  return list;
}

Json try_weakening(std::deque<Size>& sizes, const Weakening& weakening, Budget& budget) {
  const Operation& step = weakening.original;
  constexpr std::array actions{"load", "store", "update", "fence"};
  Json json{{"file", step.file},
            {"line", step.line},
            {"action", step.overwrites ? "update" : actions.at(static_cast<std::size_t>(step.kind))},
            {"order", name_of(step.order)},
            {"weaker", name_of(weakening.order)},
            {"needed", false},
            {"breaks", Json::array()},
            {"threads", nullptr}};
  for (Size& size : sizes) {
    WeakQuestion question = size.reach.question;
    question.weakening = weakening;
    question.allowance = 10 * std::max(allowance_to_weaken, size.reach.answer.states);
    question.ends_at.fill(true);
    WeakAnswer answer = explore_weak(size.system, question, budget);
    // Unordered data is met first, even where two threads can get inside.
    if (answer.failures[orders_data] && !answer.failures[excludes]) {
      question.allowance = allowance_to_weaken / 10;
      question.ends_at = {};
      answer.failures[excludes] = explore_weak(size.system, question, budget).failures[excludes];
    }
    if (answer.fails()) {
      json.update({{"needed", true}, {"breaks", broken_in(answer)}, {"threads", size.system.threads()}});
      break;
    }
    if (!answer.is_complete) json["needed"] = nullptr;
  }
  return json;
}

}  // namespace

Json check_under_c11(const LockInfo& lock, const CheckOptions& options, Budget& budget) {
  WeakSystem system(lock, options);
  require_orders(lock, system);
  const Reach reach = climb(system, options, full_allowance, true, budget);
  require_orders(lock, system);
  return verdict_json(system, reach, budget);
}

Json check_small_under_c11(const LockInfo& lock, const CheckOptions& options, std::uint64_t allowance,
                           Budget& budget) {
  Json verdict;
  Json checked = Json::array();
  const std::uint32_t most = std::min(options.threads, 3U);
  for (std::uint32_t threads = std::min(options.threads, 2U); threads <= most; ++threads) {
    WeakSystem system(lock, with_threads(options, threads));
    if (system.sc().automata().runner().lacks_orders()) return nullptr;
    const Reach reach = climb(system, with_threads(options, threads),
                              threads < most ? allowance / 3 : allowance, false, budget);
    allowance -= std::min(allowance, reach.spent);
    if (!verdict.is_null() && !reach.answer.is_complete && !reach.answer.fails()) break;
    verdict = verdict_json(system, reach, budget);
    checked.push_back(size_json(system, reach));
    if (verdict["holds"] != true) break;
  }
  verdict["sizes"] = checked;
  return verdict;
}

Json weaken_each_ordering(const LockInfo& lock, const CheckOptions& options, Budget& budget) {
  Json json{{"lock", lock.name},           {"sizes", Json::array()},  {"orderings", nullptr},
            {"weakenings", Json::array()}, {"out_of_reach", nullptr}, {"limit", nullptr}};
  std::deque<Size> sizes;
  for (std::uint32_t threads = std::min(options.threads, 2U); threads <= options.threads; ++threads) {
    Size& size = sizes.emplace_back(lock, with_threads(options, threads));
    require_orders(lock, size.system);
    size.reach = climb(size.system, with_threads(options, threads), allowance_to_weaken,
                       sizes.size() == 1 || options.passages, budget);
    if (const WeakAnswer& answer = size.reach.answer;
        !answer.is_complete && !answer.fails() && !answer.limit) {
      json["out_of_reach"] = threads;
      sizes.pop_back();
      break;
    }
    json["sizes"].push_back(size_json(size.system, size.reach));
    json["orderings"] = verdict_json(size.system, size.reach, budget);
    json["limit"] = json["orderings"]["limit"];
    if (json["orderings"]["holds"] != true) return json;
  }
  for (const Operation& step : ordered_steps_in(sizes)) {
    for (const Order weaker : one_step_weaker(step)) {
      const Json& tried = json["weakenings"].emplace_back(try_weakening(sizes, {step, weaker}, budget));
      if (tried["needed"].is_null()) json["limit"] = "some weakenings have too many states; lower --passages";
    }
  }
  return json;
}

}  // namespace lockbench::check
