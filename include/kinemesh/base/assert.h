#pragma once

#include <cstdio>
#include <cstdlib>

/// States a precondition. It is checked in the presets debug and sanitize, and costs nothing in a
/// release build. It aborts, since the time loop would answer an exception with a shorter step.
#ifdef NDEBUG
#define KINEMESH_ASSERT(condition) static_cast<void>(sizeof(condition))
#else
#define KINEMESH_ASSERT(condition)                                                                 \
  kinemesh::internal::assert_that(condition, #condition, __FILE__, __LINE__)
#endif

namespace kinemesh::internal {

inline void assert_that(bool holds, const char *condition, const char *file, int line) {
  if (holds)
    return;
  std::fprintf(stderr, "%s:%d: the assertion '%s' failed\n", file, line, condition);
  std::abort();
}

} // namespace kinemesh::internal
