#pragma once

#include <cstdint>

namespace kinemesh::internal {

/// In doubles. A vector that straddles two lines takes about twice as long to load or store.
constexpr int cache_line = 8;

/// The first place from `values` on at which a line begins.
inline double *on_cache_line(double *values) {
  const auto number = reinterpret_cast<std::uintptr_t>(values) / sizeof(double);
  return values + (cache_line - number % cache_line) % cache_line;
}

} // namespace kinemesh::internal
