// The Navier-Stokes equations on the grid of indices, equation (52) of Liao et al., with velocity
// and pressure at the nodes. With N^a = J grad xi_a, and U^a = N^a . (u - x_t) the flow across the
// grid,
//
//     J du/dt + sum over faces of (U (u_face - u) - nu N . grad u) + N^a dp/dxi_a = J f,
//     d(N^a . u)/dxi_a + damping of p = 0.
//
// u_face is QUICK's, and the viscous flux is central. Pressure gradient and divergence are of
// fourth order inside, which cuts the error of the driven cavity to a quarter. The metrics come
// from the same differences, so a uniform flow has no divergence.
//
// Central differences do not see a checkerboard in p. Rhie and Chow's remedy adds fourth
// differences of p to the divergence. In a vortex, whose pressure is a parabola, those cost several
// percent of the vorticity on a graded mesh; so sixth differences are used, which damp the
// checkerboard as much.

#include "options.h"
#include "summation_by_parts.h"

#include <kinemesh/base/error.h>
#include <kinemesh/flow/equation.h>
#include <kinemesh/flow/form.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// A node's place in a grid line.
struct Place {
  Offset i;
  Offset stride;
  int k;
  int last;
  const SlopeStencil &stencil;

  Offset next() const { return i + stride; }
  bool on_wall() const { return k == 0 || k == last; }

  /// The value `by` nodes along. One beyond the wall lies on the parabola through the last three.
  template <typename Values>
  auto at(const Values &v, int by) const {
    const Offset inwards = by < 0 ? stride : -stride;
    const Offset j = i + by * stride;
    return k + by < 0 || k + by > last
               ? 3.0 * (v[j + inwards] - v[j + 2 * inwards]) + v[j + 3 * inwards]
               : v[j];
  }

  template <typename Values>
  auto slope(const Values &v) const {
    auto total = 0.0 * v[i];
    unrolled<SlopeStencil::width>([&](int m) {
      if (stencil.entries[m] != 0)
        total = total + stencil.entries[m] * (v[i + (stencil.first + m) * stride] - v[i]);
    });
    return total;
  }

  /// The share of a whole cell that the node's momentum has.
  double width() const { return on_wall() ? 0.5 : 1; }
};

class FlowDifferences : public FlowForm {
public:
  explicit FlowDifferences(const Scheme::Context &context)
      : FlowForm({context.mesh.block, 1, 1}), flow_(FlowEquation::of(context.equation)),
        block_(layout.velocity), stencils_{slope_stencils(block_, 0), slope_stencils(block_, 1)},
        force_({flow_.components[0].source, flow_.components[1].source}, 2), mesh_(block_),
        frames_(block_.size()), load_(mesh_.x), drift_(load_),
        across_(load_), slopes_{load_, load_}, lag_(block_.make_array()) {
    conductances_.fill(std::vector<Vec<2>>(block_.size()));
  }

  void place(const FlowStage &stage, Terms terms) override {
    inertia_ = stage.inertia;
    terms_ = terms;
    place_support_points(stage.mesh, mesh_);
    force_.evaluate(mesh_, block_.node_range(), stage.time, nullptr, pointers(load_));
    const auto x = view<2>(mesh_.x);
    for_each_node([&](const std::array<Place, 2> &at) {
      const Offset i = at[0].i;
      frames_[i] = {{at[0].slope(x), at[1].slope(x)}};
      if (!(frames_[i].jacobian() > 0))
        throw NumericalError("the mesh is too uneven for finite differences near " +
                             mesh_.describe_node(i));
      view<2>(load_).set(i, inertia_ * velocity(stage.known)[i] +
                                (terms == Terms::all ? 1.0 : 0.0) * view<2>(load_)[i]);
      view<2>(drift_).set(i, frames_[i].contravariant(velocity(stage.mesh_velocity)[i]));
    });
    for_each_face([&](int d, const Place &at, const Place &beside) {
      Frame<2> frame;
      frame.tangent[d] = x[at.next()] - x[at.i];
      frame.tangent[1 - d] =
          0.5 * (frames_[at.i].tangent[1 - d] + frames_[at.next()].tangent[1 - d]);
      conductances_[d][at.i] =
          (beside.width() / frame.jacobian()) * frame.contravariant(frame.normal(d));
    });
  }

  void divergence(const Array &y, Array &result) override { find_divergence(y, result.data()); }

  void residual(const Array &y, Array &result) override {
    const VecView<2, double> momentum{{result.data(), &result[layout.first(1)]}};
    const auto u = velocity(y);
    const double *const p = &y[layout.first(2)];
    find_divergence(y, &result[layout.first(2)]);
    for_each_node([&](const std::array<Place, 2> &at) {
      const Offset i = at[0].i;
      const Frame<2> &frame = frames_[i];
      Vec<2> total = frame.jacobian() * (inertia_ * u[i] - view<2>(load_)[i]);
      double rate = inertia_;
      for (const int d : {0, 1}) {
        const Vec<2> normal = frame.normal(d);
        across_[d][i] -= drift_[d][i];
        view<2>(slopes_[d]).set(i, at[d].slope(u));
        // On an outflow wall the viscous flux is p n; on the others the row is not used.
        const double outward = at[d].k == 0 ? -1 : at[d].on_wall() ? 1 : 0;
        total = total + (at[d].slope(p) - 2 * outward * p[i]) * normal;
        rate += (std::abs(across_[d][i]) +
                 2 * flow_.viscosity * dot(normal, normal) / frame.jacobian()) /
                frame.jacobian();
      }
      momentum.set(i, at[0].width() * at[1].width() * total);
      lag_[i] = 1 / rate;
    });
    if (terms_ == Terms::all)
      add_transport(u, momentum);
    add_damping(p, &result[layout.first(2)]);
  }

private:
  VecView<2> velocity(const Array &y) const { return {{y.data(), &y[layout.first(1)]}}; }

  template <typename Visit>
  void for_each_node(const Visit &visit) const {
    const Index &last = block_.cells();
    for (int j = 0; j <= last[1]; ++j)
      for (int i = 0; i <= last[0]; ++i) {
        const Offset node = block_.offset({i, j});
        visit(std::array{Place{node, 1, i, last[0], stencils_[0][i]},
                         Place{node, block_.stride(1), j, last[1], stencils_[1][j]}});
      }
  }

  /// visit(d, the node before the face, that node in the other direction)
  template <typename Visit>
  void for_each_face(const Visit &visit) const {
    for_each_node([&](const std::array<Place, 2> &at) {
      unrolled<2>([&](int d) {
        if (at[d].k < at[d].last)
          visit(d, at[d], at[1 - d]);
      });
    });
  }

  /// Leaves N^a . u in across_.
  void find_divergence(const Array &y, double *result) {
    const auto u = velocity(y);
    for (Offset i = 0; i < block_.size(); ++i)
      view<2>(across_).set(i, frames_[i].contravariant(u[i]));
    for_each_node([&](const std::array<Place, 2> &at) {
      result[at[0].i] = at[0].stencil.weight * at[1].stencil.weight *
                        (at[0].slope(across_[0]) + at[1].slope(across_[1]));
    });
  }

  void add_transport(const VecView<2> &u, const VecView<2, double> &momentum) const {
    for_each_face([&](int d, const Place &at, const Place &beside) {
      const Offset i = at.i;
      const Offset j = at.next();
      const double flux =
          beside.width() / 12 *
          (7 * (across_[d][i] + across_[d][j]) - at.at(across_[d], -1) - at.at(across_[d], 2));
      const Vec<2> curvature =
          flux > 0 ? at.at(u, -1) - 2 * u[i] + u[j] : u[i] - 2 * u[j] + at.at(u, 2);
      const Vec<2> half_jump = 0.5 * (u[j] - u[i]);
      const Vec<2> sideways = 0.5 * (view<2>(slopes_[1 - d])[i] + view<2>(slopes_[1 - d])[j]);
      const Vec<2> stress = flow_.viscosity * (2 * conductances_[d][i][d] * half_jump +
                                               conductances_[d][i][1 - d] * sideways);
      const Vec<2> common = stress + (flux / 8) * curvature;
      momentum.set(i, momentum[i] + flux * half_jump - common);
      momentum.set(j, momentum[j] + flux * half_jump + common);
    });
  }

  // The transpose of the third difference times itself, weighted like the pressure equation of a
  // projection whose step is the time in which the node's momentum relaxes.
  void add_damping(const double *p, double *continuity) const {
    for_each_face([&](int d, const Place &at, const Place &) {
      if (at.k == 0 || at.k + 1 == at.last)
        return;
      const Offset i = at.i;
      const Offset s = at.stride;
      const double third = (lag_[i] + lag_[i + s]) / 32 * conductances_[d][i][d] *
                           (p[i + 2 * s] - p[i - s] - 3 * (p[i + s] - p[i]));
      continuity[i - s] -= third;
      continuity[i] += 3 * third;
      continuity[i + s] -= 3 * third;
      continuity[i + 2 * s] += third;
    });
  }

  const FlowEquation &flow_;
  Block block_;
  std::array<std::vector<SlopeStencil>, 2> stencils_;
  CoefficientEvaluator force_;
  Mesh mesh_;
  double inertia_ = 0;
  Terms terms_ = Terms::all;
  std::vector<Frame<2>> frames_;
  std::array<std::vector<Vec<2>>, 2> conductances_; ///< N^d . N^a / J on the face after each node
  VectorArray load_;                                ///< inertia * known + f
  VectorArray drift_;                               ///< N^a . x_t
  VectorArray across_;                              ///< U^a
  std::array<VectorArray, 2> slopes_;
  Array lag_;
};

std::unique_ptr<Scheme> make_scheme(const Scheme::Context &context) {
  require_nodes(context.settings);
  return make_flow_scheme(context, std::make_unique<FlowDifferences>(context),
                          context.settings[stepping_key] == Stepping::explicit_only
                              ? FlowStepping::adams_bashforth
                              : FlowStepping::implicit);
}

// It is not distributed, since the differences reach farther than a part's overlap.
const Registration<Scheme>
    registration("fd-flow", "differences for incompressible flow, with all unknowns at the nodes",
                 make_scheme,
                 {.family = "fd",
                  .equations = {"navier-stokes"},
                  .solves_roughly = true,
                  .features = {Feature::periodic},
                  .bytes_per_cell = [](int, int) { return 2000.0; }});

} // namespace

} // namespace kinemesh::internal
