#include "commands.hpp"
#include "harness/check/check.hpp"
#include "harness/check/verdict/printout.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/words.hpp"
#include "inputs.hpp"

namespace lockbench {

Exit execute(const CheckArguments& arguments) {
  CheckOptions options{.reduce = !arguments.no_reduction, .search = arguments.search};
  const Registry registry = registry_with(arguments.lock.plugins);
  const LockInfo& lock = registry.find(arguments.lock.name);
  read_lock_flags(arguments.lock, lock, most_searched_threads, options);
  read_flag("--memory", arguments.memory, options.memory, [](const std::string& word) {
    return choose<MemoryModel>("memory model", word, memory_model_names);
  });
  read_flag("--buffer", arguments.buffer, options.buffer_size, whole_number(1, 64));
  read_flag("--effort", arguments.effort, options.effort, whole_number(1, 1'000'000));
  read_flag("--max-states", arguments.max_states, options.limits.states, whole_number(1, most_states));
  read_flag("--max-memory", arguments.max_memory, options.limits.bytes, parse_bytes);
  read_flag("--max-time", arguments.max_time, options.limits.seconds, [](const std::string& text) {
    return static_cast<double>(parse_duration(text)) / ns_per_second;
  });
  if (arguments.buffer && options.memory != MemoryModel::tso) refuse("--buffer needs --memory tso");
  if (arguments.effort && !options.search) refuse("--effort needs --search");

  ProgressLine progress;
  const Json check = check_lock(lock, options, [&](const std::string& activity) {
    if (!activity.empty()) progress.show(activity);
  });
  progress.clear();
  print(arguments.lock.json ? to_text(check, 2) + "\n" : check_printout(check));
  return exit_status_of(check);
}

}  // namespace lockbench
