#pragma once

#include <string>
#include <string_view>

namespace lockbench {

// A text file as editors save it (UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, any line
// ending) as UTF-8 with "\n". A legacy code page cannot be told from another, so it is refused by line.
std::string decode_text(std::string_view bytes, const std::string& file);

}  // namespace lockbench
