#include <kinemesh/mapping/runtime.h>

#include <gtest/gtest.h>

int main(int argc, char **argv) {
  testing::InitGoogleTest(&argc, argv);
  const kinemesh::internal::Runtime runtime;
  // One thread lets ctest run tests side by side.
  kinemesh::internal::Runtime::use_threads(1);
  return RUN_ALL_TESTS();
}
