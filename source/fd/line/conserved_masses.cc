// The conservation method by finite differences. The mass that passes node j, as it moves with
// velocity v_j, is G_j = F - D u_x - u v_j. Each cell's balance,
//
//     dtheta/dt m_j = G_j - G_(j+1) + its integral of S,
//
// with G = 0 at a free end, then gives dtheta/dt and the velocities. Where D vanishes with u, D u_x
// is written as u p_x, with the pressure p = the integral of D / u, which is smooth at the front.
//
// Staggered: u_(j+1/2) = theta m_j / (x_(j+1) - x_j), at the middle of a cell.
// Nodal: u_j = theta u_j(0) [x_(j+1) - x_(j-1)](0) / (x_(j+1) - x_(j-1)). It does not damp a
// sawtooth in the mesh.
//
// The initial masses are those that make the recovery return the initial value. Exact integrals
// would lower the order at a degenerate front; at an absorbing one they are right.

#include "../options.h"

#include <kinemesh/line/mass_share_scheme.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

enum class Recovery { staggered, nodal };

const Key<Recovery> recovery_key("Scheme/Recovery", "staggered",
                                 readers::choice<Recovery>({{"staggered", Recovery::staggered},
                                                            {"nodal", Recovery::nodal}}),
                                 "For fd with the conservation mover: u lives in the cells "
                                 "(staggered) or at the nodes (nodal).");

/// The slope at 0 of the parabola through (0, 0), (a, f) and (b, g).
double slope_from_zero(double a, double f, double b, double g) {
  return (f * b * b - g * a * a) / (a * b * (b - a));
}

class ConservedMasses : public MassShareScheme {
public:
  // A nodal balance reaches u two nodes on, which is recovered from the node after that.
  explicit ConservedMasses(const Context &context)
      : MassShareScheme(context, 2, context.settings[recovery_key] == Recovery::nodal ? 7 : 5),
        nodal_(context.settings[recovery_key] == Recovery::nodal), rule_(gauss_rule(3)),
        u_(layout.cells + 1), points_(layout.cells + (nodal_ ? 1 : 0)), values_(points_),
        passing_(u_) {
    require_nodes(context.settings);
  }

private:
  void initialise(double time, Array &y, std::vector<bool> &algebraic) override {
    positions(y, x_);
    const Array at_nodes = terms.initial(x_, time, x_);
    for (int j = 0; j < layout.cells; ++j) {
      const auto value = [&](double local) {
        return terms.initial(x_[j] + local * width(y, j), time, 0);
      };
      double mean = nodal_ ? 0.5 * (at_nodes[j] + at_nodes[j + 1]) : value(0.5);
      if (!nodal_ && front.kind == FrontKind::absorbing) {
        mean = 0;
        for (const GaussPoint &q : rule_)
          mean += q.weight * value(q.position);
      }
      initial_masses[j] = mean * width(y, j);
      y[layout.at(j, 1)] = 1;
      node_masses_.push_back(j == 0 ? 0 : at_nodes[j] * (x_[j + 1] - x_[j - 1]));
      algebraic[layout.at(j)] = j > 0;
    }
    algebraic.back() = true;
    for (const LineTerms::End &end : terms.ends)
      algebraic[layout.at(node_at(end))] =
          end.kind == BoundaryKind::free && front.kind == FrontKind::absorbing;
  }

  /// Fills the scheme's own values and their places, and u at the nodes.
  void recover_values(double time, const Array &y) {
    positions(y, x_);
    for (int j = 0; j < layout.cells && !nodal_; ++j) {
      points_[j] = 0.5 * (x_[j] + x_[j + 1]);
      values_[j] = theta(y, j) * initial_masses[j] / width(y, j);
    }
    const double power = front.kind == FrontKind::degenerate ? front.power : 1;
    const auto raised = [](double value, double exponent) {
      return exponent == 1 ? value : std::pow(value, exponent);
    };
    for (int j = 1; j < layout.cells; ++j)
      u_[j] = nodal_
                  ? theta(y, j) * node_masses_[j] / (x_[j + 1] - x_[j - 1])
                  : raised(at_node(y, j, raised(values_[j - 1], power), raised(values_[j], power)),
                           1 / power);
    for (const LineTerms::End &end : terms.ends)
      u_[node_at(end)] = end.kind == BoundaryKind::free ? 0 : wall_value(time, end);
    if (nodal_) {
      points_ = x_;
      values_ = u_;
    }
  }

  /// From the wall's slope and the nearest cell, or the parabola through the two nearest nodes.
  double wall_value(double time, const LineTerms::End &end) const {
    const int wall = node_at(end);
    const int near = wall - end.outward;
    const double a = std::abs(x_[near] - x_[wall]);
    const double nearest = nodal_ ? u_[near] : values_[cell_at(end)];
    double value = nearest;
    for (int pass = 0; pass < 2; ++pass) { // a Robin slope depends on the value
      const double slope = end.data(x_[wall], time, value);
      const double b = std::abs(x_[near - end.outward] - x_[wall]);
      value = nodal_
                  ? ((nearest + slope * a) * b * b - (u_[near - end.outward] + slope * b) * a * a) /
                        (b * b - a * a)
                  : nearest + slope * a / 2;
    }
    return value;
  }

  void show(double time, const Array &y, Array &u) override {
    recover_values(time, y);
    u = u_;
  }

  /// Between each two of the scheme's own values: p_x if D is degenerate, and else D u_x.
  void differentiate(double time) {
    const bool degenerate = front.kind == FrontKind::degenerate;
    slopes_.assign(points_.size() - 1, 0);
    between_ = values_;
    for (const GaussPoint &q : rule_) {
      for (std::size_t k = 0; k < slopes_.size(); ++k)
        between_[k] = values_[k] + q.position * (values_[k + 1] - values_[k]);
      const Array &diffusivity = terms.diffusivity(points_, time, between_);
      for (std::size_t k = 0; k < slopes_.size(); ++k)
        slopes_[k] += q.weight * diffusivity[k] / (degenerate ? between_[k] : 1) *
                      (values_[k + 1] - values_[k]) / (points_[k + 1] - points_[k]);
    }
  }

  /// Zero if the end moves as it should.
  double free_end_residual(double time, const Array &y, const LineTerms::End &end,
                           double velocity) const {
    const double x = x_[node_at(end)];
    const int near = nodal_ ? node_at(end) - end.outward : cell_at(end);
    if (front.kind == FrontKind::absorbing) {
      // u = c d^2, with the mean c d^2 / 3 over the last cell.
      const double c = -terms.source(x, time, 0) / (2 * terms.diffusivity(x, time, 0));
      return c * std::pow(width(y, cell_at(end)), 2) / (nodal_ ? 1 : 3) - values_[near];
    }
    const double pressure = terms.diffusivity(x, time, values_[near]) / front.power;
    const double a = points_[near] - x;
    const double b = points_[near - end.outward] - x;
    const double next_pressure = pressure + slopes_[std::min(near, near - end.outward)] * (b - a);
    return velocity - terms.speed(x, time, 0) + slope_from_zero(a, pressure, b, next_pressure);
  }

  void residual(double time, const Array &y, const Array &rate, Array &result) override {
    recover_values(time, y);
    differentiate(time);
    const Array &flux = terms.flux(x_, time, u_);
    for (int j = 1; j < layout.cells; ++j) {
      const double slope = nodal_ ? at_node(y, j, slopes_[j - 1], slopes_[j]) : slopes_[j - 1];
      passing_[j] = flux[j] - (front.kind == FrontKind::degenerate ? u_[j] : 1) * slope -
                    u_[j] * rate[layout.at(j)];
      result[layout.at(j)] = theta(y, j) - theta(y, j - 1);
    }
    for (const LineTerms::End &end : terms.ends) {
      const int j = node_at(end);
      const bool is_free = end.kind == BoundaryKind::free;
      passing_[j] = is_free ? flux[j] : terms.wall_flux(end, x_[j], time, u_[j]);
      result[layout.at(j)] =
          is_free ? free_end_residual(time, y, end, rate[layout.at(j)]) : rate[layout.at(j)];
    }
    const Array &source = terms.source(points_, time, values_);
    for (int j = 0; j < layout.cells; ++j)
      result[layout.at(j, 1)] =
          rate[layout.at(j, 1)] * initial_masses[j] + passing_[j + 1] - passing_[j] -
          width(y, j) * (nodal_ ? 0.5 * (source[j] + source[j + 1]) : source[j]);
    result.back() = y.back(); // the last node has no cell
  }

  bool nodal_;
  std::vector<GaussPoint> rule_;
  Array node_masses_; ///< u_j (x_(j+1) - x_(j-1)) at the start
  Array x_;
  Array u_;
  Array points_; ///< the cells' middles, or the nodes
  Array values_;
  Array between_;
  Array slopes_;
  Array passing_; ///< G
};

const Registration<Scheme, ConservedMasses>
    registration("fd-lagrangian", "differences for the conservation method of Lee et al.",
                 MassShareScheme::support("fd"));

} // namespace

} // namespace kinemesh::internal
