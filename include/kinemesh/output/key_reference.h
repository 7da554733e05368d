#pragma once

#include <string>

namespace kinemesh::internal {

/// Every key with its default and meaning, as a page of the manual.
std::string key_reference();

} // namespace kinemesh::internal
