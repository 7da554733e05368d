// A convergence study of u_t = div(D(u) grad u) + S, with D and the exact solution written in C++.

#include <kinemesh/kinemesh.h>

#include <cmath>
#include <iostream>

int main() try {
  const kinemesh::Session session;

  kinemesh::Case heat("nonlinear-heat");
  heat.define("conductivity", [](double u) { return 0.1 * (1 + u * u); })
      .define("wave", [](double x, double y, double t) { return std::sin(3 * x + 2 * y - t); })
      .set("Equation/Diffusivity", "conductivity(u)")
      .set("Equation/Exact solution", "wave(x, y, t)")
      .set("Equation/Source", "manufactured")
      .set("Time/End", 0.5);

  const kinemesh::Results results =
      session.converge(heat, {.movers = {"fixed"}, .cells = {"8", "16", "32"}});
  std::cout << results.table;

  for (const kinemesh::Run &run : results.runs)
    if (run.failure || (run.orders && run.orders->l2 < 1.8))
      return 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 2;
}
