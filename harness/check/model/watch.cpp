#include "watch.hpp"

#include <link.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include "fiber.hpp"

namespace lockbench::check {
namespace {

struct DataSearch {
  std::uintptr_t code;
  std::vector<Block> found;
};

int find_static_data(dl_phdr_info* object, std::size_t /*size*/, void* context) {
  DataSearch& search = *static_cast<DataSearch*>(context);
  const std::span segments(object->dlpi_phdr, object->dlpi_phnum);
  const auto has_code = [&](const ElfW(Phdr) & segment) {
    return segment.p_type == PT_LOAD && search.code - (object->dlpi_addr + segment.p_vaddr) < segment.p_memsz;
  };
  if (*object->dlpi_name == '\0' || std::ranges::none_of(segments, has_code)) return 0;
  for (const auto& segment : segments) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
    auto* start = reinterpret_cast<std::byte*>(object->dlpi_addr + segment.p_vaddr);
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0)
      search.found.emplace_back(start, segment.p_memsz);
    if (segment.p_type == PT_TLS && object->dlpi_tls_data != nullptr)
      search.found.emplace_back(static_cast<std::byte*>(object->dlpi_tls_data), segment.p_memsz);
  }
  return 1;
}

void* new_block(std::size_t size, std::size_t alignment) noexcept {
  void* memory = nullptr;
  if (::posix_memalign(&memory, std::max(alignment, sizeof(void*)), std::max<std::size_t>(size, 1)) != 0)
    return nullptr;
  if (auto* blocks = std::exchange(live_blocks, nullptr)) {
    blocks->emplace_back(static_cast<std::byte*>(memory), size);
    live_blocks = blocks;
  }
  return memory;
}

void* new_block_or_throw(std::size_t size, std::size_t alignment) {
  void* memory = new_block(size, alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

[[gnu::noinline]] void delete_block(void* memory) noexcept {
  if (live_blocks != nullptr)
    std::erase_if(*live_blocks, [&](Block block) { return block.data() == memory; });
  std::free(memory);
}

}  // namespace

void append_bytes(std::span<const Block> blocks, Bytes& bytes) {
  for (const Block block : blocks) {
    bytes.resize(bytes.size() + block.size());
    copy_raw(block.data(), block.size(), bytes.data() + bytes.size() - block.size());
  }
}

std::vector<Block> static_data_around(const void* code) {
  DataSearch search{reinterpret_cast<std::uintptr_t>(code), {}};
  ::dl_iterate_phdr(find_static_data, &search);
  return search.found;
}

void Watch::start(std::vector<Block> blocks) {
  blocks_ = std::move(blocks);
  known_.clear();
  append_bytes(blocks_, known_);
  changes_.assign(known_.size(), 0);
}

std::uint8_t Watch::changes() {
  if (known_.empty() || (++calls_ > 2048 && calls_ % (1 + known_.size() / 16384) != 0)) return 0;
  now_.clear();
  append_bytes(blocks_, now_);
  if (std::memcmp(now_.data(), known_.data(), known_.size()) == 0) return 0;
  std::uint8_t most = 0;
  for (std::size_t i = 0; i < known_.size(); ++i) {
    if (now_[i] != known_[i] && changes_[i] < UINT8_MAX) ++changes_[i];
    most = std::max(most, changes_[i]);
  }
  known_.swap(now_);
  return most;
}

}  // namespace lockbench::check

// The whole program's, since a plugin's calls come here. The forms for arrays call these.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-named-parameter)
void* operator new(std::size_t size) {
  return lockbench::check::new_block_or_throw(size, __STDCPP_DEFAULT_NEW_ALIGNMENT__);
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  return lockbench::check::new_block_or_throw(size, static_cast<std::size_t>(alignment));
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  return lockbench::check::new_block(size, __STDCPP_DEFAULT_NEW_ALIGNMENT__);
}
void operator delete(void* memory) noexcept { lockbench::check::delete_block(memory); }
void operator delete(void* memory, std::size_t) noexcept { lockbench::check::delete_block(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { lockbench::check::delete_block(memory); }
void operator delete(void* memory, std::size_t, std::align_val_t) noexcept {
  lockbench::check::delete_block(memory);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-named-parameter)
