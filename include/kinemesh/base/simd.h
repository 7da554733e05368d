#pragma once

/// KINEMESH_SIMD compiles a function, with all that it calls inlined, once for each generation of
/// x86-64 vector units; the loader picks the best that the machine has. Such a function must not
/// throw. KINEMESH_INDEPENDENT promises that the iterations of the next loop do not feed each
/// other.
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(NDEBUG)
#define KINEMESH_SIMD                                                                              \
  __attribute__((flatten, target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4")))
#define KINEMESH_INDEPENDENT _Pragma("GCC ivdep")
#else
#define KINEMESH_SIMD __attribute__((flatten)) // without it, kernels are 20 times as slow
#define KINEMESH_INDEPENDENT
#endif

#include <cstddef>

namespace kinemesh::internal {

/// Calls body(i) for first <= i < last in SIMD lanes. The body should capture by value, so that the
/// compiler can keep its pointers in registers.
template <typename Body>
KINEMESH_SIMD void simd_for(std::ptrdiff_t first, std::ptrdiff_t last, const Body &shared_body) {
  const Body body = shared_body;
  KINEMESH_INDEPENDENT
  for (std::ptrdiff_t i = first; i < last; ++i)
    body(i);
}

} // namespace kinemesh::internal
