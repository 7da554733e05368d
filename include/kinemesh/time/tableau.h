#pragma once

#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

namespace kinemesh::internal {

/// A Runge-Kutta method in Butcher's form. With stage 0 the start of the step, row i gives
///
///     C_(i+1) = C_0 + dt sum_(j <= i) (explicit_part[i][j] E_j + implicit_part[i][j] I_(j+1)),
///
/// and the last row is the result. With an explicit first stage, each row also has a share of I_0.
/// Either part may be empty. In a purely explicit method each row
/// must be a multiple of the one before with a 1 appended, as in Shu and Osher's methods.
struct Tableau {
  using Row = std::vector<double>;

  bool is_explicit() const { return implicit_part.empty(); }
  bool has_first_stage() const { return !first_column.empty(); }
  const std::vector<Row> &rows() const { return is_explicit() ? explicit_part : implicit_part; }
  int size() const { return static_cast<int>(rows().size()); }

  /// The fraction of the step at which a row's result lies; -1 stands for the start.
  double fraction(int row) const {
    if (row < 0)
      return 0;
    const double sum = std::accumulate(rows()[row].begin(), rows()[row].end(),
                                       has_first_stage() ? first_column[row] : 0.0);
    return std::abs(sum - 1) < 1e-14 ? 1 : sum;
  }

  int order;
  std::vector<Row> explicit_part = {};
  std::vector<Row> implicit_part = {};
  Row error = {}; ///< the weights of the I_j in an estimate of the error, which grows like dt^order
  Row first_column = {}; ///< the weights of I_0, for an explicit first stage

  /// With that, the weights of each row's y - y_0 in an embedded estimate, which is about dt^4
  /// y'''' / 24.
  Row fourth_difference = {};
};

/// The diagonal that makes two implicit stages of second order and L-stable.
constexpr double sdirk_gamma = 1 - std::numbers::sqrt2 / 2;

/// Heun's method, and Shu and Osher's of third order. Both preserve strong stability.
inline const Tableau ssp2{2, {{1}, {0.5, 0.5}}};
inline const Tableau ssp3{3, {{1}, {0.25, 0.25}, {1.0 / 6, 1.0 / 6, 2.0 / 3}}};

/// Alexander's L-stable method. Its estimate is dt^2 C'' / 2.
inline const Tableau sdirk2{
    2,
    {},
    {{sdirk_gamma}, {1 - sdirk_gamma, sdirk_gamma}},
    {-sdirk_gamma / (1 - 2 * sdirk_gamma), sdirk_gamma / (1 - 2 * sdirk_gamma)}};

/// Hairer and Wanner's L-stable method, with an embedded one of third order.
inline const Tableau sdirk4{4,
                            {},
                            {{1.0 / 4},
                             {1.0 / 2, 1.0 / 4},
                             {17.0 / 50, -1.0 / 25, 1.0 / 4},
                             {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 1.0 / 4},
                             {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 1.0 / 4}},
                            {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 1.0 / 4}};

/// The L-stable methods ESDIRK4(3)6 and ESDIRK5(4)8 of Kennedy and Carpenter (Appl. Numer. Math.
/// 44, 2003). Their explicit first stage makes all stages second-order accurate, so stiffness costs
/// them little of their order.
extern const Tableau esdirk4;
extern const Tableau esdirk5;

/// The IMEX method (2, 3, 2) of Ascher, Ruuth and Spiteri. Its implicit part is L-stable, and its
/// explicit part has the stability of a third-order method.
inline const Tableau ars232{
    2,
    {{sdirk_gamma},
     {-2 * std::numbers::sqrt2 / 3, 1 + 2 * std::numbers::sqrt2 / 3},
     {0, 1 - sdirk_gamma, sdirk_gamma}},
    {{sdirk_gamma}, {1 - sdirk_gamma, sdirk_gamma}, {1 - sdirk_gamma, sdirk_gamma, 0}}};

} // namespace kinemesh::internal
