#pragma once

#include <kinemesh/scheme/error_control.h>

namespace kinemesh::internal {

/// A singly diagonally implicit Runge-Kutta method whose last stage is its result. With K_j the
/// step times dC/dt at stage j,
///
///     C_i = C_0 + sum_(j < i) a_ij K_j + gamma K_i     at the fraction c_i of the step.
struct Sdirk {
  static constexpr int most_stages = 5;
  using Row = std::array<double, most_stages>;

  int order;
  int stages;
  double gamma;
  Row c;
  std::array<Row, most_stages> a;
  Row error; ///< the weights of the K_j in an estimate of the step's error
};

/// Its error is estimated by the bend, dt^2 C'' / 2.
constexpr Sdirk second_order_sdirk = {
    2,
    2,
    sdirk_gamma,
    {sdirk_gamma, 1},
    {{{}, {1 - sdirk_gamma}}},
    {-sdirk_gamma / (1 - 2 * sdirk_gamma), sdirk_gamma / (1 - 2 * sdirk_gamma)}};

/// Hairer and Wanner's L-stable method. Its error is estimated by an embedded one of third order.
constexpr Sdirk fourth_order_sdirk = {4,
                                      5,
                                      1.0 / 4,
                                      {1.0 / 4, 3.0 / 4, 11.0 / 20, 1.0 / 2, 1},
                                      {{{},
                                        {1.0 / 2},
                                        {17.0 / 50, -1.0 / 25},
                                        {371.0 / 1360, -137.0 / 2720, 15.0 / 544},
                                        {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12}}},
                                      {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 1.0 / 4}};

} // namespace kinemesh::internal
