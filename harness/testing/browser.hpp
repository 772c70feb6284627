// A page open in headless Chromium, driven through its DevTools pipe.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "harness/support/files.hpp"
#include "program.hpp"

namespace lockbench::testing {

class Browser {
 public:
  Browser();
  Browser(const Browser&) = delete;
  Browser& operator=(const Browser&) = delete;
  ~Browser();

  // Returns when the page has loaded.
  void open(const std::string& file);
  // The value of a JavaScript expression in the page.
  Json evaluate(const std::string& expression);
  Json call(const std::string& method, const Json& parameters = Json::object());

  // Exceptions and console messages, and the addresses asked for, since the page was opened.
  [[nodiscard]] const std::vector<std::string>& complaints() const { return complaints_; }
  [[nodiscard]] const std::vector<std::string>& requests() const { return requests_; }

 private:
  Json next_message();

  Scratch profile_;
  Descriptor to_browser_;
  Descriptor from_browser_;
  std::unique_ptr<Process> process_;
  std::string unread_;
  std::string session_;
  int last_id_ = 0;
  std::vector<std::string> complaints_;
  std::vector<std::string> requests_;
};

}  // namespace lockbench::testing
