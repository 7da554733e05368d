// The dynamic adaptation of Mazhukin, Bobeth and Semmler. Nodes move with dx/dt = -Q, chosen so
// that u at a node hardly changes. With Psi = dx/dq the cell size relative to the initial spacing,
//
//     Q = -dF/du + d/dq (D / Psi) - E dPsi/dq.                                              (21)
//
// The first term carries nodes along the characteristics into a shock, and the second holds them
// apart there, at the shock's own width. The third, with E = 0 by default, equalises the cells.
// Equation (12), under which u is exactly stationary, adds (D / Psi) u_qq / u_q.

#include <kinemesh/base/simd.h>
#include <kinemesh/line/mover.h>
#include <kinemesh/line/terms.h>
#include <kinemesh/mover/dynamic_laws.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::optional<double>> reinsertion_key(
    "Mesh/Dynamic/Reinsertion", "10", readers::unless("off", readers::real(2)),
    "For dynamic-adaptation in 1D: once neighbouring cells differ by this ratio, the "
    "most crowded node moves into the larger one. May be off.");

/// Relative to the initial spacing, and to the range of u: a cell at an inflow wall is split when
/// it is this wide, unless u is flat in it.
constexpr double widest_inflow_cell = 2;
constexpr double least_wave = 1e-3;

/// In a step, relative to the initial spacing.
constexpr double inflow_growth = 0.5;

class LineLaw : public LineMover, public VelocityLaw {
public:
  explicit LineLaw(const Context &context)
      : LineMover(context, Coupling::velocity_law), terms_(context.equation),
        law_(read_law(context.settings, {Law::simplified, Law::stationary})),
        spacing_(context.equation.domain.box().length(0) / context.block.cells()[0]),
        equalising_(context.settings[equalising_key].value_or(0)),
        largest_ratio_(context.settings[reinsertion_key]) {
    const Equation &equation = context.equation;
    for (const LineTerms::End &end : terms_.ends) {
      const double x =
          end.outward > 0 ? equation.domain.box().upper[0] : equation.domain.box().lower[0];
      if (end.kind == BoundaryKind::free &&
          evaluate(equation.scalar().initial.formula, {x - end.outward * spacing_},
                   equation.start_time) == 0)
        context.settings.text(mover_key.path)
            .refuse("the initial value is 0 at the node before a free end, so nothing moves that "
                    "end; let the domain end where u does");
    }
  }

  void keep(Archive &archive) override { archive("range", range_, "entry_speed", entry_speed_); }

  /// Nodes are put in only between steps, so the cell at an inflow wall must not grow far in one.
  double longest_step() const override { return inflow_growth * spacing_ / entry_speed_; }

  void observe(const DomainMesh &mesh, const Field &u, double time) override {
    entry_speed_ = 0;
    for (const LineTerms::End &end : terms_.ends) {
      const int wall = end.outward > 0 ? mesh.flat.block.cells()[0] : 0;
      const auto value = [&](int node) { return u.values[u.support.offset({node * u.degree})]; };
      entry_speed_ =
          std::max(entry_speed_, entry_speed(end, mesh.flat.x[0][mesh.flat.block.offset({wall})],
                                             time, value(wall), value(wall - end.outward)));
    }
  }

  void velocities(const Array &x, double time, const Array &u, Array &v) override {
    const Array &speed = terms_.speed(x, time, u);
    const Array &diffusivity = terms_.diffusivity(x, time, u);
    if (range_ == 0)
      range_ = std::ranges::max(u) - std::ranges::min(u);
    v.front() = v.back() = 0;
    simd_for(1, std::ssize(x) - 1,
             [v = v.data(), x = x.data(), speed = speed.data(), d = diffusivity.data(),
              equalising = equalising_ / (spacing_ * spacing_)](Offset i) {
               const double behind = x[i] - x[i - 1];
               const double ahead = x[i + 1] - x[i];
               v[i] = speed[i] - 0.5 * ((d[i] + d[i + 1]) / ahead - (d[i - 1] + d[i]) / behind) +
                      equalising * (ahead - behind);
             });
    if (law_ != Law::stationary || range_ == 0)
      return;
    // As printed, u_qq / u_q is singular at every extremum. It fades below the mean initial slope.
    const double gentle = range_ / static_cast<double>(x.size() - 1);
    for (std::size_t i = 1; i + 1 < x.size(); ++i) {
      const double slope = 0.5 * (u[i + 1] - u[i - 1]);
      v[i] -= 2 * diffusivity[i] / (x[i + 1] - x[i - 1]) * (u[i + 1] - 2 * u[i] + u[i - 1]) *
              slope / (slope * slope + gentle * gentle);
    }
  }

  std::optional<Reinsertion> reinsertion(const Array &x, double time,
                                         const Array &u) const override {
    Reinsertion move{1, 0};
    double worst = 0;
    for (int i = 1; i + 1 < std::ssize(x); ++i) {
      const double ratio = (x[i + 1] - x[i]) / (x[i] - x[i - 1]);
      if (std::max(ratio, 1 / ratio) > worst) {
        worst = std::max(ratio, 1 / ratio);
        move.split_cell = ratio > 1 ? i : i - 1;
      }
      if (x[i + 1] - x[i - 1] < x[move.removed_node + 1] - x[move.removed_node - 1])
        move.removed_node = i;
    }
    // Nodes drift away from a wall through which a wave enters, and all cells behind them grow
    // alike.
    for (const LineTerms::End &end : terms_.ends) {
      const int wall = end.outward > 0 ? static_cast<int>(x.size()) - 1 : 0;
      const int next = wall - end.outward;
      if (entry_speed(end, x[wall], time, u[wall], u[next]) > 0 &&
          std::abs(x[next] - x[wall]) > widest_inflow_cell * spacing_) {
        move.split_cell = std::min(wall, next);
        worst = std::numeric_limits<double>::infinity();
      }
    }
    const bool bounds_the_cell =
        move.removed_node == move.split_cell || move.removed_node == move.split_cell + 1;
    if (!largest_ratio_ || worst <= *largest_ratio_ || bounds_the_cell)
      return std::nullopt;
    return move;
  }

private:
  /// Positive if a wave enters through this end.
  double entry_speed(const LineTerms::End &end, double x, double time, double u,
                     double next_u) const {
    return end.kind != BoundaryKind::free && std::abs(next_u - u) > least_wave * range_
               ? -end.outward * terms_.speed(x, time, u)
               : 0;
  }

  LineTerms terms_;
  Law law_;
  double spacing_;
  double equalising_;
  std::optional<double> largest_ratio_;
  double entry_speed_ = 0;
  double range_ = 0; ///< of the first u that was not flat
};

std::unique_ptr<Mover> make_mover(const Mover::Context &context) {
  if (context.equation.dimension > 2)
    context.settings.text(mover_key.path)
        .refuse("this mover works in one and two dimensions; in 3D, use deformation");
  return context.equation.dimension == 1 ? std::make_unique<LineLaw>(context)
                                         : make_plane_law(context);
}

const Registration<Mover>
    registration(dynamic_adaptation,
                 "Mazhukin's laws for shocks, layers and phase fronts; 1D and 2D", make_mover);

} // namespace

} // namespace kinemesh::internal
