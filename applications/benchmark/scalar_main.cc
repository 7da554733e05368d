// Prints kernel_seconds(). This program has its own copies of the library's kernels, compiled
// without vectorisation.

#include "benchmark.h"

#include <kinemesh/mapping/runtime.h>

#include <cstdio>

int main() try {
  using namespace kinemesh::internal;
  const Runtime runtime;
  Runtime::use_threads(1);
  for (const double seconds : kernel_seconds())
    std::printf("%g\n", seconds);
} catch (const std::exception &error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
