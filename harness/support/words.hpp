// Matching what a user typed against a set of valid words.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace lockbench {

// One spelling for "Fair_Tree", "fair tree" and "fair-tree", and for "std::mutex" and "std-mutex".
std::string canonical_word(std::string_view word);

// Refuses `word` as an unknown `kind`, naming the nearest valid word.
[[noreturn]] void refuse_unknown(std::string_view kind, std::string_view word,
                                 const std::vector<std::string>& valid);

// The index of `word` in any spelling.
std::size_t choose_word(std::string_view kind, std::string_view word, const std::vector<std::string>& valid);

// For an enum whose names are listed in the order of its values.
template <class Enum, std::size_t count>
Enum choose(std::string_view kind, std::string_view word, const std::array<std::string_view, count>& names) {
  return static_cast<Enum>(choose_word(kind, word, std::vector<std::string>(names.begin(), names.end())));
}

}  // namespace lockbench
