// The conservation method by finite elements. The unknown is the position x(xi, t), linear in each
// cell. Every part of a cell keeps its share of the mass, so u = theta mu(xi) / x_xi, where mu is u
// x_xi at the start. The mass that passes a moving point is G = F - D u_x - u x_t, and
//
//     dG/dxi = S x_xi - mu dtheta/dt,      G = 0 at a free end.
//
// With P(u) the integral of D from 0, Galerkin's method for the velocity x_t reads
//
//     int phi u x_t dx = int phi_x P + phi (F - G) dx.
//
// A free end needs no equation of its own: mu vanishes there, and with it every boundary term.

#include <kinemesh/line/mass_share_scheme.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int point_count = 4;

/// After its position, each node holds the next cell's theta, and G in units of flux_scale_.
constexpr int passing_slot = 2;

class LagrangianElements : public MassShareScheme {
public:
  explicit LagrangianElements(const Context &context)
      : MassShareScheme(context, 3, 8), rule_(gauss_rule(point_count)),
        x_(layout.cells * point_count), u_(x_), mu_(x_), between_(x_), potential_(x_),
        node_values_(layout.cells + 1) {
    if (context.settings[degree_key] != 1)
      context.settings.text(degree_key.path)
          .refuse("the conservation method has elements of degree 1 only");

    // G is an unknown without a time derivative, so a weight would leave it undetermined at the new
    // level.
    if (context.settings[weight_key].value_or(1) != 1)
      context.settings.text(weight_key.path)
          .refuse("finite elements under the conservation method take the weight auto or 1");
  }

private:
  void initialise(double time, Array &y, std::vector<bool> &) override {
    positions(y, nodes_);
    initial_values_ = terms.initial(nodes_, time, nodes_);
    for (int cell = 0, i = 0; cell < layout.cells; ++cell) {
      for (const GaussPoint &q : rule_) {
        mu_[i] =
            terms.initial(nodes_[cell] + q.position * width(y, cell), time, 0) * width(y, cell);
        initial_masses[cell] += q.weight * mu_[i++];
      }
      initial_widths_.push_back(width(y, cell));
      y[layout.at(cell, 1)] = 1;
    }
    const double peak = std::ranges::max(initial_values_);
    flux_scale_ = peak * terms.diffusivity(nodes_[0], time, peak) / initial_widths_[0];
  }

  /// The stretch x_xi is accurate in the middle of a cell, so it is interpolated from there to the
  /// nodes.
  void show(double, const Array &y, Array &u) override {
    const auto compression = [&](int cell) {
      return theta(y, cell) * initial_widths_[cell] / width(y, cell);
    };
    for (int node = 1; node < layout.cells; ++node)
      u[node] = initial_values_[node] * at_node(y, node, compression(node - 1), compression(node));
    for (const LineTerms::End &end : terms.ends) {
      const int near = cell_at(end);
      const int far = cell_at(end, 1);
      const double growth = std::pow(compression(near) / compression(far),
                                     width(y, near) / (width(y, near) + width(y, far)));
      u[node_at(end)] = end.kind == BoundaryKind::free
                            ? 0
                            : initial_values_[node_at(end)] * compression(near) * growth;
    }
  }

  /// P(u), by the substitution w = u s^2, which makes a root of w smooth.
  void integrate_diffusivity(double time) {
    std::ranges::fill(potential_, 0);
    for (const GaussPoint &q : rule_) {
      std::ranges::transform(u_, between_.begin(),
                             [&](double u) { return u * q.position * q.position; });
      const Array &diffusivity = terms.diffusivity(x_, time, between_);
      for (std::size_t i = 0; i < u_.size(); ++i)
        potential_[i] += 2 * q.weight * q.position * u_[i] * diffusivity[i];
    }
  }

  void residual(double time, const Array &y, const Array &rate, Array &result) override {
    for (int cell = 0, i = 0; cell < layout.cells; ++cell)
      for (const GaussPoint &q : rule_) {
        x_[i] = y[layout.at(cell)] + q.position * width(y, cell);
        u_[i] = theta(y, cell) * mu_[i] / width(y, cell);
        ++i;
      }
    integrate_diffusivity(time);
    const Array &flux = terms.flux(x_, time, u_);
    const Array &source = terms.source(x_, time, u_);

    std::ranges::fill(result, 0);
    for (int cell = 0, i = 0; cell < layout.cells; ++cell) {
      const Offset lower = layout.at(cell);
      const Offset upper = layout.at(cell + 1);
      const double dx = width(y, cell);
      // The integrals of phi G, by parts: the value at phi's own node, and then dG/dxi.
      result[lower] += 0.5 * dx * flux_scale_ * y[lower + passing_slot];
      result[upper] += 0.5 * dx * flux_scale_ * y[upper + passing_slot];
      double &balance = result[lower + passing_slot];
      balance = flux_scale_ * (y[upper + passing_slot] - y[lower + passing_slot]);
      for (const auto &[s, weight] : rule_) {
        const double excess = u_[i] * (rate[lower] + s * (rate[upper] - rate[lower])) - flux[i];
        const double gain = source[i] * dx - mu_[i] * rate[lower + 1];
        result[lower] += weight * (dx * (1 - s) * (excess + 0.5 * (1 - s) * gain) + potential_[i]);
        result[upper] += weight * (dx * s * (excess - 0.5 * s * gain) - potential_[i]);
        balance -= weight * gain;
        ++i;
      }
      result[lower + 1] = theta(y, cell) - theta(y, cell - (cell > 0 ? 1 : 0));
    }
    result[layout.at(layout.cells, 1)] = y[layout.at(layout.cells, 1)]; // the last node has no cell

    // The two conditions on G take the rows that no cell needs.
    show(time, y, node_values_);
    for (const LineTerms::End &end : terms.ends) {
      const Offset node = layout.at(node_at(end));
      const bool is_free = end.kind == BoundaryKind::free;
      const double through = is_free
                                 ? terms.flux(y[node], time, 0)
                                 : terms.wall_flux(end, y[node], time, node_values_[node_at(end)]);
      result[node + (end.outward > 0 ? passing_slot : 1)] =
          flux_scale_ * y[node + passing_slot] - through;
      if (!is_free)
        result[node] = rate[node];
    }
  }

  std::vector<GaussPoint> rule_;
  Array x_; ///< these five at the quadrature points
  Array u_;
  Array mu_;
  Array between_;
  Array potential_;
  Array nodes_;
  Array node_values_;
  Array initial_values_;
  Array initial_widths_;
  double flux_scale_ = 1;
};

const Registration<Scheme, LagrangianElements> registration("fe-lagrangian",
                                                            "elements for the conservation method",
                                                            MassShareScheme::support("fe"));

} // namespace

} // namespace kinemesh::internal
