// Reads only as much of Markdown as markdown.cpp writes, so that the two reports cannot differ.
#include "page_of_tables.hpp"

#include <fmt/format.h>

#include "exports.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

std::string without_tags(const std::string& text) {
  return replace_all(replace_all(text, "<", "&lt;"), ">", "&gt;");
}

std::string html_of_plain(std::string_view text) {
  return without_tags(replace_all(std::string(text), "&", "&amp;"));
}

// Markdown's entities are HTML's already. `bar` replaces each "|" that has no backslash.
std::string html_of_inline(std::string_view markdown, std::string_view bar = "|") {
  const std::string text = without_tags(std::string(markdown));
  std::string html;
  bool is_bold = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\\' && i + 1 < text.size()) {
      html += text[++i];
    } else if (text.compare(i, 2, "**") == 0) {
      html += is_bold ? "</b>" : "<b>";
      is_bold = !is_bold;
      ++i;
    } else if (text[i] == '|') {
      html += bar;
    } else {
      html += text[i];
    }
  }
  return html;
}

std::string html_of_row(std::string_view line, std::string_view tag) {
  return fmt::format("<tr><{0}>{1}</{0}></tr>\n", tag,
                     html_of_inline(line.substr(1, line.size() - 2), fmt::format("</{0}><{0}>", tag)));
}

std::string html_of_line(std::string_view line) {
  if (line.empty()) return "";
  if (line.starts_with("    ")) return fmt::format("<pre>{}</pre>\n", html_of_plain(line.substr(4)));
  if (line.starts_with('#')) {
    const std::size_t level = line.find(' ');
    return fmt::format("<h{0}>{1}</h{0}>\n", level, html_of_inline(line.substr(level + 1)));
  }
  return fmt::format("<p>{}</p>\n", html_of_inline(line.substr(line.starts_with("- ") ? 2 : 0)));
}

std::string html_of_markdown(const std::string& markdown) {
  std::string html;
  bool is_in_table = false;
  for (const std::string& line : split(markdown + "\n", '\n')) {
    const bool is_row = line.starts_with('|');
    if (is_row != is_in_table) html += is_row ? "<table>\n" : "</table>\n";
    if (!is_row) {
      html += html_of_line(line);
    } else if (!line.starts_with("|--")) {
      html += html_of_row(line, is_in_table ? "td" : "th");
    }
    is_in_table = is_row;
  }
  return html;
}

}  // namespace

std::string page_of_tables(std::span<const RunSummary> runs, std::string_view why, std::string_view style) {
  return fmt::format(R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8" />
<meta name="viewport" content="width=device-width, initial-scale=1" />
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:" />
<title>lockbench</title>
<link rel="icon" href="data:," />
<style>
{}td:first-child, th:first-child, td:last-child, th:last-child {{ text-align: left; }}
td:last-child {{ white-space: normal; }}
</style>
</head>
<body>
<p class="note"><b>This page has no charts.</b> When this lockbench was built, {}. For charts, build it with
Chart.js 3 or 4, or run <code>lockbench report</code> on these results with a build that has it.</p>
{}</body>
</html>
)",
                     style, html_of_plain(trim(why)), html_of_markdown(markdown_report(runs)));
}

}  // namespace lockbench
