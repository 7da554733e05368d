#pragma once

#include <kinemesh/settings/settings.h>

#include <filesystem>
#include <string>

namespace kinemesh::internal {

/// Reads a case file in deal.II's .prm syntax or its JSON form. Keys are checked here, values when
/// they are read from the settings.
///
/// deal.II's ParameterHandler is not used: it cannot tell where in the file a value stood, and it
/// passes over duplicate keys, folders and CR line ends in silence.
Settings read_case_file(const std::filesystem::path &path);

/// The same for .prm text. `path` names it in messages and anchors its includes.
Settings parse_case(const std::string &text, const std::filesystem::path &path);

} // namespace kinemesh::internal
