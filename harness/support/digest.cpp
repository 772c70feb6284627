#include "digest.hpp"

#include <fmt/format.h>

#include <boost/crc.hpp>
#include <cerrno>
#include <fstream>

#include "error.hpp"

namespace lockbench {

std::string digest_of(const std::filesystem::path& file) {
  boost::crc_optimal<64, 0x42F0E1EBA9EA3693, UINT64_MAX, UINT64_MAX, true, true> crc;
  std::ifstream stream(file, std::ios::binary);
  for (std::string block(65536, '\0'); stream;) {
    stream.read(block.data(), static_cast<std::streamsize>(block.size()));
    crc.process_bytes(block.data(), static_cast<std::size_t>(stream.gcount()));
  }
  if (!stream.eof()) refuse("cannot read {}: {}", file.string(), errno_text(errno));
  return fmt::format("crc64:{:016x}", crc.checksum());
}

}  // namespace lockbench
