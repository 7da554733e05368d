#pragma once

#include <kinemesh/base/function_ref.h>

#include <cstddef>

namespace kinemesh::internal {

/// Limits the threads of all later loops; 0 means one for each core.
void limit_threads(int count);
int thread_count();

/// Calls body(begin, end) on pieces of [0, count) of at most `grain` items, in parallel if there
/// are several.
void parallel_for(std::ptrdiff_t count, std::ptrdiff_t grain,
                  FunctionRef<void(std::ptrdiff_t, std::ptrdiff_t)> body);

/// Combines body(begin, end) over such pieces. The pieces and the order of combination do not
/// depend on the number of threads, so neither does the rounding.
double parallel_reduce(std::ptrdiff_t count, std::ptrdiff_t grain, double identity,
                       FunctionRef<double(std::ptrdiff_t, std::ptrdiff_t)> body,
                       FunctionRef<double(double, double)> combine);

} // namespace kinemesh::internal
