#include "browser.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "harness/support/error.hpp"

namespace lockbench::testing {

Browser::Browser() {
  std::signal(SIGPIPE, SIG_IGN);
  std::array<int, 2> commands{};
  std::array<int, 2> replies{};
  if (::pipe2(commands.data(), O_CLOEXEC) != 0 || ::pipe2(replies.data(), O_CLOEXEC) != 0)
    refuse("cannot open a pipe");
  to_browser_ = Descriptor(commands[1]);
  from_browser_ = Descriptor(replies[0]);
  {
    const Descriptor its_input(commands[0]);
    const Descriptor its_output(replies[1]);
    Words command{"chromium",
                  "--headless",
                  "--remote-debugging-pipe",
                  "--disable-gpu",
                  "--disable-quic",
                  "--disable-dev-shm-usage",
                  "--no-first-run",
                  "--disable-background-networking",
                  "--disable-component-update",
                  "--disable-sync",
                  "--host-resolver-rules=MAP * ~NOTFOUND",
                  "--user-data-dir=" + profile_ / "profile"};
    if (::geteuid() == 0) command.emplace_back("--no-sandbox");  // or it will not start
    process_ = std::make_unique<Process>(command, [&] {
      const int input = ::fcntl(its_input.get(), F_DUPFD_CLOEXEC, 5);
      const int output = ::fcntl(its_output.get(), F_DUPFD_CLOEXEC, 5);
      ::dup2(input, 3);
      ::dup2(output, 4);
    });
  }
  const Json target = call("Target.createTarget", {{"url", "about:blank"}})["targetId"];
  session_ = call("Target.attachToTarget", {{"targetId", target}, {"flatten", true}})["sessionId"];
  for (const char* domain : {"Page", "Runtime", "Log", "Network"}) call(std::string(domain) + ".enable");
}

Browser::~Browser() {
  to_browser_ = Descriptor();  // it then exits, and stops writing to its profile
  process_->wait();
}

void Browser::open(const std::string& file) {
  complaints_.clear();
  requests_.clear();
  call("Page.navigate", {{"url", "file://" + file}});
  eventually([&] { return evaluate("location.protocol + document.readyState") == "file:complete"; });
}

Json Browser::evaluate(const std::string& expression) {
  Json reply =
      call("Runtime.evaluate", {{"expression", expression}, {"returnByValue", true}, {"awaitPromise", true}});
  if (reply.contains("exceptionDetails")) refuse("{}: {}", expression, to_text(reply["exceptionDetails"]));
  return reply["result"]["value"];
}

Json Browser::call(const std::string& method, const Json& parameters) {
  Json command{{"id", ++last_id_}, {"method", method}, {"params", parameters}};
  if (!session_.empty()) command["sessionId"] = session_;
  if (write_all(to_browser_.get(), to_text(command) + '\0') != 0)
    refuse("cannot reach chromium; is it installed?");
  for (;;) {
    Json message = next_message();
    if (message["id"] == last_id_) {
      if (message.contains("error")) refuse("{}: {}", method, to_text(message["error"]));
      return message["result"];
    }
    const Json event = message["method"];
    if (event == "Network.requestWillBeSent") requests_.push_back(message["params"]["request"]["url"]);
    if (event == "Runtime.exceptionThrown" || event == "Runtime.consoleAPICalled" ||
        event == "Log.entryAdded") {
      complaints_.push_back(to_text(message["params"]));
    }
  }
}

Json Browser::next_message() {
  while (unread_.find('\0') == std::string::npos) {
    std::array<char, 65536> block{};
    pollfd readable{.fd = from_browser_.get(), .events = POLLIN};
    const ssize_t got =
        ::poll(&readable, 1, 300'000) == 1 ? ::read(readable.fd, block.data(), block.size()) : 0;
    if (got <= 0) refuse("chromium does not answer; is it installed?");
    unread_.append(block.data(), static_cast<std::size_t>(got));
  }
  const std::size_t end = unread_.find('\0');
  Json message = Json::parse(unread_.substr(0, end));
  unread_.erase(0, end + 1);
  return message;
}

}  // namespace lockbench::testing
