#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

namespace kinemesh::internal {
/// One named list in a checkpoint's file.
struct Record {
  /// In the order of Archive::Values. Files hold these numbers.
  enum class Type : std::uint8_t { doubles, floats, integers, text };

  std::uint64_t bytes() const {
    return count * std::array{8, 4, 8, 1}.at(static_cast<std::size_t>(type));
  }

  Type type;
  std::uint64_t count;
  std::streamoff offset = 0;   ///< of its data in the file
  std::string translated = {}; ///< the data, if the file holds them in another form
};

using Records = std::map<std::string, Record>;

/// Of one rank's file, in any released format. The file must be sound.
Records read_records(const std::filesystem::path &file);

/// The records that format 2 would hold for a file in format 1, but for the caches.
Records translate_format_1(const std::filesystem::path &file);
} // namespace kinemesh::internal
