#include "support.h"

#include <kinemesh/solver/band_matrix.h>

namespace kinemesh::internal {
namespace {

// The diagonal is zero and the rows differ in scale, so this needs both pivoting and scaling.
TEST(BandMatrices, SolveRandomSystems) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int width = 1; width <= 12; ++width)
    for (const int size : {4, 10, 60}) {
      BandMatrix matrix(size, width);
      Array load(size);
      for (int row = 0; row < size; ++row) {
        const double scale = std::pow(1e8, uniform(random));
        for (int column = std::max(0, row - width); column <= std::min(size - 1, row + width);
             ++column) {
          matrix(row, column) =
              column == row ? 0 : scale * (uniform(random) + (column == (row ^ 1) ? 8 : 0));
          load[row] += matrix(row, column) * column;
        }
      }
      matrix.factor();
      matrix.solve(load);
      for (int row = 0; row < size; ++row)
        ASSERT_NEAR(load[row], row, 1e-9) << width << " " << size;
    }
}

TEST(BandMatrices, ASingularOneIsReported) {
  BandMatrix matrix(3, 1);
  matrix(0, 0) = matrix(2, 2) = 1;
  EXPECT_THAT(refusal<ConvergenceError>([&] { matrix.factor(); }), HasSubstr("singular"));
}

} // namespace
} // namespace kinemesh::internal
