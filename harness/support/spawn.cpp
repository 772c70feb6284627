#include "spawn.hpp"

#include <spawn.h>
#include <unistd.h>

#include <algorithm>

#include "error.hpp"
#include "text.hpp"

namespace lockbench {

pid_t spawn(std::vector<std::string> command, int output, std::initializer_list<int> streams) {
  std::vector<char*> argv(command.size() + 1);
  std::ranges::transform(command, argv.begin(), [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t actions{};
  ::posix_spawn_file_actions_init(&actions);
  for (const int stream : streams) ::posix_spawn_file_actions_adddup2(&actions, output, stream);
  pid_t pid = -1;
  const int error = ::posix_spawnp(&pid, command.front().c_str(), &actions, nullptr, argv.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) refuse("cannot start {}: {}", command.front(), errno_text(error));
  return pid;
}

}  // namespace lockbench
