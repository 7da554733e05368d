#pragma once

#include "command_line.h"

#include <ostream>

namespace kinemesh::internal {

/// Refuses what verify() would refuse in this case before it runs anything.
void check_expectations(const std::filesystem::path &file);

/// Tests the expectations of the named cases, or of all shipped ones. Prints their table, and
/// writes it with a gallery. Returns whether all were met.
bool verify(const CommandLine &line, std::ostream &out);

} // namespace kinemesh::internal
