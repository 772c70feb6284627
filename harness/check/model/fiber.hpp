// A stack for the lock's code. Its addresses and contents are the same in every run, so the variables on it
// can be compared, saved and put back; and a call can be left halfway without unwinding it.
#pragma once

#include <ucontext.h>

#include <cstddef>
#include <exception>
#include <functional>
#include <span>

namespace lockbench::check {

class Fiber {
 public:
  Fiber();
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;
  ~Fiber();

  // Until `body` returns, throws or calls leave().
  void run(const std::function<void()>& body);
  void leave();

  [[nodiscard]] bool is_running() const { return body_ != nullptr; }
  [[nodiscard]] bool contains(std::uintptr_t address) const;
  // From `frame` to the stack's base; empty if that is not on this stack.
  [[nodiscard]] std::span<std::byte> above(void* frame) const;

  // Clears what a call has just left below the caller's frame, where it would show in later frames' gaps.
  static void scrub();

 private:
  static void start();

  std::span<std::byte> stack_;
  ucontext_t blank_{};
  ucontext_t inside_{};
  ucontext_t outside_{};
  const std::function<void()>* body_ = nullptr;
  std::exception_ptr error_;
};

// For stacks and static data, in which a sanitizer forbids the gaps.
void copy_raw(const std::byte* from, std::size_t size, std::byte* to);

}  // namespace lockbench::check
