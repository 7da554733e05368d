#pragma once

#include <filesystem>
#include <string>

namespace kinemesh::internal {

constexpr std::size_t max_input_bytes = std::size_t{16} << 20U;

/// A file's text as UTF-8 with '\n' line ends, however it was saved: with a byte-order mark, as
/// UTF-16 or Latin-1, with CRLF or CR. Typographic minus signs and no-break spaces become plain
/// ones. Refuses a missing file, a folder, a binary file and one that is too large; `what` names
/// its role.
std::string read_text_file(const std::filesystem::path &path, const std::string &what,
                           std::size_t most_bytes = max_input_bytes);

} // namespace kinemesh::internal
