// The checker's memory against published outcomes, and against the model's axioms.
#include <boost/test/unit_test.hpp>

#include "axioms.hpp"
#include "harness/check/weak/memory.hpp"
#include "harness/support/random.hpp"
#include "harness/support/text.hpp"

BOOST_AUTO_TEST_SUITE(litmus_test)
using namespace lockbench;
using namespace lockbench::testing;
using check::WeakMemory;

namespace {

class Interleavings {
 public:
  explicit Interleavings(const Litmus& litmus) : litmus_(litmus) {
    check::MemoryShape shape{static_cast<std::uint32_t>(litmus.size()), litmus_cells};
    for (const auto& thread : litmus) {
      shape.has_fences |= std::ranges::count(thread, Kind::fence, &Step::kind) > 0;
      shape.has_seq_cst |= std::ranges::count(thread, Order::seq_cst, &Step::order) > 0;
    }
    visit(WeakMemory(shape), Reads(litmus.size()));
  }

  Outcomes allowed;

 private:
  using Reads = std::vector<std::vector<std::uint32_t>>;  // an entry for each step taken, by thread

  void note_outcome(const WeakMemory& memory, const Reads& reads) {
    std::vector<std::uint32_t> outcome;
    for (const auto& thread : reads)
      std::ranges::remove_copy(thread, std::back_inserter(outcome), check::none);
    for (std::uint32_t cell = 0; cell < litmus_cells; ++cell)
      outcome.push_back(memory.value(cell, memory.messages(cell) - 1));
    allowed.insert(outcome);
  }

  void take(const WeakMemory& memory, const Reads& reads, std::uint32_t thread) {
    const Step& step = litmus_[thread][reads[thread].size()];
    const check::Access access{thread, step.cell, step.order};
    const std::uint32_t last = memory.messages(step.cell) - 1;
    for (std::uint32_t at = step.kind == Kind::fence ? last : memory.oldest(access); at <= last; ++at) {
      if (step.kind != Kind::load && !memory.has_room_after(step.cell, at)) continue;
      WeakMemory next = memory;
      const std::uint32_t old = memory.value(step.cell, at);
      if (step.kind == Kind::load) next.read(access, at);
      if (step.kind == Kind::store) next.store(access, at, step.value);
      if (step.kind == Kind::update) next.update(access, at, old + step.value);
      if (step.kind == Kind::fence) next.fence(thread, step.order);
      Reads more = reads;
      more[thread].push_back(step.kind == Kind::load || step.kind == Kind::update ? old : check::none);
      visit(next, more);
    }
  }

  void visit(WeakMemory memory, const Reads& reads) {
    for (std::uint32_t cell = 0; cell < litmus_cells; ++cell) {
      std::uint32_t unseen = UINT32_MAX;
      for (std::uint32_t thread = 0; thread < reads.size(); ++thread)
        unseen = std::min(unseen, memory.seen_by(thread, cell));
      memory.forget(cell, unseen);
    }
    std::string key;
    memory.visit_bytes(
        [&](auto bytes) { key.append(reinterpret_cast<const char*>(bytes.data()), bytes.size()); });
    if (!seen_.emplace(key, reads).second) return;
    bool is_over = true;
    for (std::uint32_t thread = 0; thread < reads.size(); ++thread) {
      if (reads[thread].size() == litmus_[thread].size()) continue;
      is_over = false;
      take(memory, reads, thread);
    }
    if (is_over) note_outcome(memory, reads);
  }

  const Litmus& litmus_;
  std::set<std::pair<std::string, Reads>> seen_;
};

// "x=1 y=1:r | y:a x": a store, a load, "x+1" or "F", each with :a, :r, :ar or :sc unless it is relaxed.
Litmus parsed(const std::string& text) {
  Litmus litmus(1);
  for (const std::string& word : split(text, ' ')) {
    if (word == "|") {
      litmus.emplace_back();
      continue;
    }
    const auto parts = split(word + ":", ':');
    Step& step = litmus.back().emplace_back(Step{word[0] == 'F' ? Kind::fence : Kind::load});
    if (step.kind != Kind::fence)
      step.cell = static_cast<std::uint32_t>(std::string_view("xyzw").find(word[0]));
    if (parts[0].size() == 3)
      step = {word[1] == '=' ? Kind::store : Kind::update, step.cell,
              static_cast<std::uint32_t>(word[2] - '0')};
    const std::array<std::string_view, 6> marks{"?", "", "a", "r", "ar", "sc"};
    step.order = static_cast<Order>(std::ranges::find(marks, parts[1]) - marks.begin());
  }
  return litmus;
}

// `outcome` is a prefix of one.
bool allows(const std::string& text, const std::vector<std::uint32_t>& outcome) {
  const Litmus litmus = parsed(text);
  const Outcomes outcomes = Interleavings(litmus).allowed;
  BOOST_TEST((outcomes == Axioms(litmus).allowed), text);
  return std::ranges::any_of(
      outcomes, [&](const auto& each) { return std::equal(outcome.begin(), outcome.end(), each.begin()); });
}

Litmus random_litmus(Random& random) {
  Litmus litmus(2 + random.below(2U));
  for (auto& thread : litmus) {
    for (std::size_t left = litmus.size() == 2 ? 3 + random.below(2U) : 2 + random.below(2U); left > 0;
         --left) {
      const Kind kind = std::array{Kind::load,  Kind::load,   Kind::store,
                                   Kind::store, Kind::update, Kind::fence}[random.below(6U)];
      Order order = random.one_in(2) ? Order::seq_cst : static_cast<Order>(1 + random.below(4));
      if (kind == Kind::load && (order == Order::release || order == Order::acq_rel)) order = Order::acquire;
      if (kind == Kind::store && (order == Order::acquire || order == Order::acq_rel)) order = Order::release;
      thread.push_back({kind, random.below(random.one_in(4) ? 3U : 2U), random.below(4U), order});
    }
  }
  return litmus;
}

}  // namespace

BOOST_AUTO_TEST_CASE(message_passing_needs_both_a_release_and_an_acquire) {
  BOOST_TEST(allows("x=1 y=1 | y x", {1, 0}));
  BOOST_TEST(!allows("x=1 y=1:r | y:a x", {1, 0}));
  BOOST_TEST(allows("x=1 y=1:r | y x", {1, 0}));
  BOOST_TEST(allows("x=1 y=1 | y:a x", {1, 0}));
  BOOST_TEST(!allows("x=1 F:r y=1 | y F:a x", {1, 0}));
}

BOOST_AUTO_TEST_CASE(only_updates_continue_a_release_sequence) {
  BOOST_TEST(!allows("x=1 y=1:r | y+1 | y:a x", {1, 2, 0}));
  BOOST_TEST(allows("x=1 y=1:r | y=2 | y:a x", {2, 0}));
}

BOOST_AUTO_TEST_CASE(store_buffering_needs_seq_cst) {
  BOOST_TEST(allows("x=1 y | y=1 x", {0, 0}));
  BOOST_TEST(allows("x=1:r y:a | y=1:r x:a", {0, 0}));
  BOOST_TEST(allows("x=1 F:ar y | y=1 F:ar x", {0, 0}));
  BOOST_TEST(!allows("x=1:sc y:sc | y=1:sc x:sc", {0, 0}));
  BOOST_TEST(!allows("x=1 F:sc y | y=1 F:sc x", {0, 0}));
  BOOST_TEST(allows("x=1 z=1:sc y | y=1 w=1:sc x", {0, 0}));
}

BOOST_AUTO_TEST_CASE(the_order_of_seq_cst_steps_need_not_follow_a_relaxed_flag) {
  BOOST_TEST(allows("x=1:sc y=1 | y x:sc", {1, 0}));
  BOOST_TEST(allows("x=1 F:sc y=1 | y z=1 | z F:sc x", {1, 1, 0}));
}

BOOST_AUTO_TEST_CASE(coherence_causality_and_atomicity_hold) {
  BOOST_TEST(!allows("x=1 | x x", {1, 0}));
  BOOST_TEST(!allows("x=1 | x y=1:r | y:a x", {1, 1, 0}));
  BOOST_TEST(!allows("x+1 | x+1", {0, 0}));
  BOOST_TEST(!allows("x+1 | x+1", {1, 1}));
}

BOOST_AUTO_TEST_CASE(two_writes_each_and_independent_reads_need_seq_cst) {
  BOOST_TEST(allows("x=1 y=2 | y=1 x=2", {1, 1}));
  BOOST_TEST(allows("x=1:r y=2:r | y=1:r x=2:r", {1, 1}));
  BOOST_TEST(!allows("x=1:sc y=2:sc | y=1:sc x=2:sc", {1, 1}));
  BOOST_TEST(allows("x=1:r | y=1:r | x:a y:a | y:a x:a", {1, 0, 1, 0}));
  BOOST_TEST(!allows("x=1:sc | y=1:sc | x:sc y:sc | y:sc x:sc", {1, 0, 1, 0}));
}

BOOST_AUTO_TEST_CASE(load_buffering_is_left_out) { BOOST_TEST(!allows("x y=1 | y x=1", {1, 1})); }

BOOST_AUTO_TEST_CASE(random_programs_have_exactly_the_outcomes_that_the_axioms_allow) {
  Random random(1);
  const char* many = std::getenv("LOCKBENCH_LITMUS_PROGRAMS");
  for (std::uint64_t number = 0; number < parse_unsigned(many != nullptr ? many : "").value_or(150);
       ++number) {
    const Litmus litmus = random_litmus(random);
    BOOST_TEST((Interleavings(litmus).allowed == Axioms(litmus).allowed), "program " << number);
  }
}

BOOST_AUTO_TEST_SUITE_END()
