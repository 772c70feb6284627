// Every check in these tests goes through here, so every witness is replayed.
#pragma once

#include <boost/test/unit_test.hpp>
#include <lockbench/api/plugin.hpp>
#include <string>

#include "harness/check/check.hpp"
#include "harness/check/verdict/findings.hpp"
#include "harness/registry/registry.hpp"
#include "harness/testing/expect.hpp"
#include "replay.hpp"

namespace lockbench::testing {

inline const Registry& built_in_locks() {
  static const Registry registry;
  return registry;
}

inline const LockInfo& built_in(const char* name) { return built_in_locks().find(name); }

template <template <class> class Lock>
LockInfo lock_info_of() {
  static const Plugin plugin(describe<Lock>());
  return read_plugin_table(*plugin.abi()).front();
}

inline Json checked(const LockInfo& lock, const CheckOptions& options) {
  Json check = check_lock(lock, options);
  BOOST_TEST_CONTEXT(lock.name << " with " << options.threads << " threads") {
    for (const auto& property : check::property_names) {
      BOOST_TEST((check[property.key] == false) == check["witnesses"].contains(property.key), property.key);
    }
    const Json& overtakes = check["overtakes"];
    BOOST_TEST((overtakes["unbounded"] == true || overtakes["max"] > 0) ==
               check["witnesses"].contains("overtakes"));
    for (const auto& item : check["witnesses"].items()) {
      const Replay replay(lock, options, item.value());
      BOOST_TEST((options.memory == MemoryModel::c11 ? replay.shows_under_c11(item.key())
                                                     : replay.shows(item.key(), check)),
                 item.key() << " replays");
    }
  }
  return check;
}

// The six properties in order, as y, n or - for undecided; then each thread's worst overtakes.
inline std::string verdicts(const Json& check) {
  std::string text;
  for (const auto& property : check::property_names) {
    const char letter = check[property.key] == true ? 'y' : 'n';
    text += check[property.key].is_null() ? '-' : letter;
  }
  for (const Json& most : check["overtakes"]["per_thread"])
    text += most.is_null() ? " inf" : " " + most.dump();
  return text;
}

inline std::string verdicts(const char* lock, std::uint32_t threads) {
  const Json check = checked(built_in(lock), {.threads = threads});
  BOOST_TEST(check["exhaustive"] == true);
  BOOST_TEST((exit_status_of(check) == Exit::fine), lock << " keeps its claims");
  return verdicts(check);
}

}  // namespace lockbench::testing
