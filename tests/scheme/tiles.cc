// fd-conservative cuts the block into tiles, whose seams must not show. A problem with x and y
// exchanged has its seams elsewhere, and must have the same solution.
#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/mapping/runtime.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// With A and B for the first two coordinates.
struct Problem {
  Index cells;
  Keys keys;
};

Snapshot solved(const Problem &problem, bool is_mirrored) {
  const int dimension = problem.cells[2] > 0 ? 3 : 2;
  const auto vector = [&](std::string a, std::string b, const std::string &c) {
    if (is_mirrored)
      a.swap(b);
    return fmt::format("{}; {}{}{}", a, b, dimension == 3 ? "; " : "", dimension == 3 ? c : "");
  };
  Index cells = problem.cells;
  if (is_mirrored)
    std::swap(cells[0], cells[1]);
  Keys keys = {fmt::format("Dimension={}", dimension),
               "Mesh/Cells=" + cells_label(cells, dimension),
               "Equation/Velocity=" + vector("0.5 + B", "sin(3 * A)", "0.3"),
               "Equation/Flux=" + vector("A * u^2", "-u^2 / 4", "u"),
               "Equation/Initial value=1 + sin(7 * A) * cos(2 * B)",
               is_mirrored ? "Boundary/Y min=dirichlet: 1" : "Boundary/X min=dirichlet: 1",
               is_mirrored ? "Boundary/X max=flux: 0.1" : "Boundary/Y max=flux: 0.1"};
  if (problem.keys.front() == "Mesh/Mover=prescribed")
    keys.push_back("Mesh/Positions=" + vector("A + t * sin(pi * A) * B", "B", "z + t*A*z*(1 - z)"));
  keys = keys + problem.keys;
  for (std::string &key : keys)
    for (std::size_t k = key.find('='); k < key.size(); ++k)
      if (key[k] == 'A' || key[k] == 'B')
        key[k] = (key[k] == 'A') == is_mirrored ? 'y' : 'x';
  return solve(case_of(keys)).last_state.value();
}

const Keys moving = {"Mesh/Mover=prescribed", "Time/End=0.002", "Time/Step=0.0002",
                     "Time/Method=explicit", "Equation/Diffusivity=1e-4"};

TEST(Tiles, HaveNoSeams) {
  for (const Problem &problem :
       {Problem{{700, 30}, moving},
        {{40, 20, 24}, moving},
        {{700, 12}, {"Mesh/Mover=fixed", "Time/End=steady", "Equation/Diffusivity=1 + A * u^2"}}}) {
    const Field u = solved(problem, false).fields.front();
    const Field mirrored = solved(problem, true).fields.front();
    double largest = 0;
    for_each_index(u.support.node_range(), [&](const Index &i) {
      largest =
          std::max(largest, std::abs(u.values[u.support.offset(i)] -
                                     mirrored.values[mirrored.support.offset({i[1], i[0], i[2]})]));
    });
    EXPECT_GT(spread(u.support, u.values), 0.05);
    EXPECT_LT(largest, problem.keys == moving ? 1e-12 : 1e-7) << problem.cells[1];
  }
}

TEST(Tiles, GiveTheSameBitsOnAnyNumberOfThreads) {
  const Problem problem{{48, 40, 40}, moving};
  const Field serial = solved(problem, false).fields.front();
  Runtime::use_threads(3);
  const Field threaded = solved(problem, false).fields.front();
  Runtime::use_threads(1);
  EXPECT_EQ(largest_difference(serial.support, serial.values, threaded.values), 0);
}

} // namespace
} // namespace kinemesh::internal
