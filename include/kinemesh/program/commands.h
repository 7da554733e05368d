#pragma once

#include <ostream>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class ExitStatus { done = 0, other = 1, bad_input = 2, run_failed = 3 };

/// Carries out a command line, given without the program's name. Tables go to `out`, and errors to
/// standard error. A Runtime must exist.
ExitStatus run_program(const std::vector<std::string> &arguments, std::ostream &out);

} // namespace kinemesh::internal
