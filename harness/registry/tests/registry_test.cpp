#include "harness/registry/registry.hpp"

#include <cstring>
#include <functional>

#include "harness/testing/expect.hpp"
#include "harness/testing/scratch.hpp"

BOOST_AUTO_TEST_SUITE(registry_test)
using namespace lockbench;
using namespace lockbench::testing;

namespace {

void do_nothing(void* /*lock*/, lockbench_thread* /*thread*/) {}

// A whole plugin of one lock, for a test to spoil.
struct Tables {
  lockbench_ops ops{.struct_size = sizeof(lockbench_ops),
                    .create = [](const lockbench_setup* /*setup*/) -> void* { return nullptr; },
                    .lock = do_nothing,
                    .unlock = do_nothing};
  lockbench_lock lock{
      .struct_size = sizeof(lockbench_lock), .max_threads = 2, .name = "mine", .bare = &ops, .probed = &ops};
  const lockbench_lock* entry = &lock;
  lockbench_plugin plugin{LOCKBENCH_ABI_VERSION, sizeof(lockbench_plugin), 1, &entry};
};

// A table as another version would lay it out. It has exactly `size` bytes, so ASan sees a read beyond.
template <class Table>
class Resized {
 public:
  Resized(Table table, std::uint32_t size) : bytes_(size, 0xff) {
    table.struct_size = size;
    std::memcpy(bytes_.data(), &table, std::min<std::size_t>(size, sizeof(Table)));
  }
  [[nodiscard]] const Table* get() const { return reinterpret_cast<const Table*>(bytes_.data()); }

 private:
  std::vector<unsigned char> bytes_;
};

}  // namespace

BOOST_AUTO_TEST_CASE(built_in_locks_are_found_with_their_claims) {
  const Registry registry;
  BOOST_TEST(registry.find("Fair_Tree").claimed_overtakes(5).value_or(0) == 12U);
  BOOST_TEST(registry.find("ticket").claimed_overtakes(5).value_or(0) == 4U);
  BOOST_TEST(!registry.find("std::mutex").claimed_overtakes(5));
  BOOST_TEST(!registry.find("std::mutex").probed);
  BOOST_TEST(has(refusal_of([&] { return registry.find("fair-tre"); }), "did you mean \"fair-tree\"?"));
  BOOST_TEST(std::ranges::is_sorted(registry.locks(), {},
                                    [](const auto& lock) { return lock.has(LOCKBENCH_CONTROL); }));
}

BOOST_AUTO_TEST_CASE(an_added_lock_gets_defaults_and_moves_no_other) {
  Registry registry;
  const LockInfo* ticket = &registry.find("ticket");
  const Tables tables;
  registry.add(tables.plugin, "mine.so");
  const LockInfo& lock = registry.find("mine");
  BOOST_TEST(lock.family == "plugin");
  BOOST_TEST(lock.plugin == "mine.so");
  BOOST_TEST((lock.takes(2) && !lock.takes(3)));
  BOOST_TEST(&registry.find("ticket") == ticket);
}

BOOST_AUTO_TEST_CASE(what_a_shorter_table_lacks_is_zero) {
  Tables tables;
  const Resized lock(tables.lock, offsetof(lockbench_lock, probed));
  tables.entry = lock.get();
  const LockInfo info = read_plugin_table(tables.plugin).at(0);
  BOOST_TEST((info.bare.unlock == do_nothing));
  BOOST_TEST(!info.probed);
}

BOOST_AUTO_TEST_CASE(what_a_longer_table_adds_is_ignored) {
  Tables tables;
  const Resized ops(tables.ops, sizeof(lockbench_ops) + 64);
  tables.lock.bare = ops.get();
  const Resized lock(tables.lock, sizeof(lockbench_lock) + 64);
  tables.entry = lock.get();
  const Resized plugin(tables.plugin, sizeof(lockbench_plugin) + 64);
  const LockInfo info = read_plugin_table(*plugin.get()).at(0);
  BOOST_TEST(info.name == "mine");
  BOOST_TEST((info.bare.unlock == do_nothing && info.probed));
}

BOOST_AUTO_TEST_CASE(a_newer_incomplete_or_clashing_table_is_refused) {
  const std::vector<std::pair<void (*)(Tables&), const char*>> cases{
      {[](Tables& t) { ++t.plugin.abi_version; }, "upgrade lockbench"},
      {[](Tables& t) { t.plugin.abi_version = 0; }, "ABI version is 0"},
      {[](Tables& t) { t.plugin.struct_size = 0; }, "struct_size set in its lockbench_plugin"},
      {[](Tables& t) { t.plugin.locks = nullptr; }, "lists no locks"},
      {[](Tables& t) { t.entry = nullptr; }, "entry 0 of its table of locks is null"},
      {[](Tables& t) { t.lock.struct_size = 0; }, "struct_size set in its lockbench_lock"},
      {[](Tables& t) { t.lock.name = " "; }, "no name"},
      {[](Tables& t) { t.lock.name = "All"; }, "cannot be named \"All\""},
      {[](Tables& t) { t.lock.name = "Fair_Tree"; }, "already taken by a built-in lock"},
      {[](Tables& t) { t.lock.bare = nullptr; }, "no `bare` operations"},
      {[](Tables& t) { t.ops.create = nullptr; }, "lacks create, lock or unlock"},
      {[](Tables& t) { t.ops.struct_size = offsetof(lockbench_ops, unlock); },
       "lacks create, lock or unlock"},
      {[](Tables& t) {
         t.lock.overtake_bound = [](std::uint32_t threads) -> std::uint64_t { return threads; };
         t.lock.probed = nullptr;
       },
       "cannot be tested without `probed`"}};
  for (const auto& [spoil, message] : cases) {
    Tables tables;
    spoil(tables);
    BOOST_TEST(has(refusal_of([&] { Registry().add(tables.plugin, "mine.so"); }), message));
  }
}

BOOST_AUTO_TEST_CASE(a_clash_between_plugins_names_the_first) {
  Registry registry;
  const Tables tables;
  registry.add(tables.plugin, "first.so");
  BOOST_TEST(has(refusal_of([&] { registry.add(tables.plugin, "second.so"); }), "a lock of first.so"));
}

BOOST_AUTO_TEST_CASE(what_is_not_a_library_is_refused_by_name) {
  const Scratch scratch;
  const auto refusal = [](const std::string& file) {
    return refusal_of([&] { Registry().load_plugin(file); });
  };
  BOOST_TEST(has(refusal(scratch / "absent.so"), "absent.so: No such file"));
  BOOST_TEST(has(refusal(scratch.path()), "it is not a file"));
  BOOST_TEST(has(refusal(scratch.write("text.so", "text")), "text.so: it is not a shared library"));
}

BOOST_AUTO_TEST_SUITE_END()
