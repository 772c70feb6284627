// Puts the files of page/, Chart.js and the data into one page.
#include <fmt/format.h>

#include <algorithm>

#include "exports.hpp"
#include "harness/support/embedded.hpp"
#include "harness/support/text.hpp"
#include "page_data.hpp"
#include "page_of_tables.hpp"

namespace lockbench {

EmbeddedFiles page_files();
EmbeddedFiles chart_library();

namespace {

std::string_view page_file(std::string_view name) {
  return std::ranges::find(page_files(), name, &EmbeddedFile::name)->contents;
}

std::string_view without_imports(std::string_view script) {
  for (std::size_t at = 0; (at = script.find("\nimport ")) != std::string_view::npos;) {
    script.remove_prefix(script.find(";\n", at) + 1);
  }
  return script;
}

// The modules become one, so their top-level names must differ. main.js runs last.
std::string page_script() {
  std::string script;
  for (const EmbeddedFile& file : page_files()) {
    if (file.name.ends_with(".js") && file.name != "main.js") script += without_imports(file.contents);
  }
  return script += without_imports(page_file("main.js"));
}

}  // namespace

std::string html_report(std::span<const RunSummary> runs) {
  const EmbeddedFile& chart = chart_library().front();
  if (chart.name == "why-no-charts.txt") return page_of_tables(runs, chart.contents, page_file("style.css"));
  std::string page(page_file("index.html"));
  const auto put = [&](std::string_view marker, const std::string& text) {
    page.replace(page.find(marker), marker.size(), text);
  };
  // Without a "<", no text can end the element or open a comment in it. The data goes in last, so that no
  // marker is looked for in it.
  const std::string data = replace_all(to_text(page_data(runs)), "<", "\\u003c");
  put(R"(<link rel="stylesheet" href="style.css" />)",
      fmt::format("<style>\n{}</style>", page_file("style.css")));
  put(R"(<script src="chart.js"></script>)",
      fmt::format("<script>{}</script>", replace_all(std::string(chart.contents), "sourceMappingURL", "")));
  put(R"(<script type="module" src="main.js"></script>)",
      fmt::format(R"(<script type="module">{}</script>)", page_script()));
  put(R"("the data")", data);
  return page;
}

}  // namespace lockbench
