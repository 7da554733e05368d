#pragma once

#include <kinemesh/base/function_ref.h>

#include <cstddef>
#include <optional>
#include <string>

namespace kinemesh::internal {

/// Does the jobs 0, 1, ... in forked copies of this process, `width` at a time, so that they share
/// no library's state and a crash costs one job. As each ends, `collect` gets its number, and what
/// it threw or how it died. A signal that asks to stop is passed on, and no further job starts.
///
/// The caller's loops must be limited to one thread, since threads do not survive a fork.
void run_side_by_side(std::size_t count, int width, FunctionRef<void(std::size_t)> job,
                      FunctionRef<void(std::size_t, const std::optional<std::string> &)> collect);

} // namespace kinemesh::internal
