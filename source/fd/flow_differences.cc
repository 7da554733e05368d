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
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// Of the differences, to either side.
constexpr int reach = Block::stencil_halo;

/// What the differences along one direction need to know of each node's place in its grid line.
/// With these as arrays, the nodes beside a wall need no kernels of their own.
struct Lines {
  Lines(const Block &block, int d)
      : stride(block.stride(d)), weight(block.make_array()), width(weight), outward(weight) {
    entries.fill(weight);
    const std::vector<SlopeStencil> stencils = slope_stencils(block, d);
    for_each_index(block.node_range(), [&](const Index &node) {
      const Offset i = block.offset(node);
      const SlopeStencil &stencil = stencils[node[d]];
      for (int m = 0; m < SlopeStencil::width; ++m)
        if (stencil.entries[m] != 0)
          entries.at(reach + stencil.first + m)[i] = stencil.entries[m];
      weight[i] = stencil.weight;
      outward[i] = node[d] == 0 ? -1 : node[d] == block.cells()[d] ? 1 : 0;
      width[i] = outward[i] == 0 ? 1 : 0.5;
    });
  }

  /// The kernel for the derivative of scalars or vectors at a node.
  auto slope() const {
    std::array<const double *, 2 * reach + 1> entry{};
    std::ranges::transform(entries, entry.begin(), [](const Array &own) { return own.data(); });
    return [entry, s = stride](const auto &v, Offset i) {
      auto total = entry[0][i] * (v[i - reach * s] - v[i]);
      unrolled<2 * reach>([&](auto k) {
        if constexpr (k + 1 != reach)
          total = total + entry[k + 1][i] * (v[i + (k + 1 - reach) * s] - v[i]);
      });
      return total;
    };
  }

  Offset stride;
  std::array<Array, 2 * reach + 1> entries;
  Array weight;  ///< of the node in a sum by parts
  Array width;   ///< the share of a whole cell that the node's momentum has
  Array outward; ///< on a wall, and else zero
};

/// N^a of each node.
struct Normals {
  Vec<2> contravariant(Offset i, const Vec<2> &v) const {
    return {{dot(of[0][i], v), dot(of[1][i], v)}};
  }

  std::array<VecView<2>, 2> of;
};

/// It works on copies of the unknowns that have a halo.
class FlowDifferences : public FlowForm {
public:
  explicit FlowDifferences(const Scheme::Context &context)
      : FlowForm({context.mesh.block, 1, 1}), flow_(FlowEquation::of(context.equation)),
        block_(context.mesh.block), lines_{Lines(block_, 0), Lines(block_, 1)},
        force_({flow_.components[0].source, flow_.components[1].source}, 2), mesh_(block_),
        u_(mesh_.x), p_(u_[0]), jacobian_(p_), lag_(p_), continuity_(p_), load_(u_), drift_(u_),
        across_(u_), momentum_(u_), normals_{u_, u_}, conductances_(normals_), slopes_(normals_),
        for_lower_(normals_), for_upper_(normals_), damping_(u_) {}

  void place(const FlowStage &stage, Terms terms) override {
    inertia_ = stage.inertia;
    terms_ = terms;
    place_support_points(stage.mesh, mesh_);
    measure();
    force_.evaluate(mesh_, block_.node_range(), stage.time, nullptr, pointers(load_));
    for_each(block_, layout.velocity, block_.node_range(),
             [inertia = inertia_, forced = terms == Terms::all ? 1.0 : 0.0, normals = normals(),
              known = velocity(stage.known), nodes = velocity(stage.mesh_velocity),
              load = view<2>(load_), drift = view<2>(drift_)](Offset i, Offset k) {
               load.set(i, inertia * known[k] + forced * load[i]);
               drift.set(i, normals.contravariant(i, nodes[k]));
             });
  }

  void divergence(const Array &y, Array &result) override {
    find_divergence(y);
    give(continuity_, result.data());
  }

  void residual(const Array &y, Array &result) override {
    find_divergence(y);
    for_each(block_, layout.velocity, block_.node_range(),
             [to = p_.data(), from = &y[layout.first(2)]](Offset i, Offset k) { to[i] = from[k]; });
    find_node_terms();
    if (terms_ == Terms::all)
      unrolled<2>([&](auto d) { add_transport<d>(); });
    for (const int d : {0, 1})
      add_damping(d);
    for (const int c : {0, 1, 2})
      give(c < 2 ? momentum_[c] : continuity_, &result[layout.first(c)]);
  }

private:
  VecView<2> velocity(const Array &y) const { return {{y.data(), &y[layout.first(1)]}}; }
  Normals normals() const { return {{view<2>(normals_[0]), view<2>(normals_[1])}}; }

  /// The faces between the nodes, less so many at either end. Each is stored at the node before it.
  Range faces(int d, int margin = 0) const {
    return block_.node_range().with(d, margin, block_.cells()[d] - margin);
  }

  void give(const Array &values, double *compact) const {
    for_each(block_, layout.velocity, block_.node_range(),
             [compact, from = values.data()](Offset i, Offset k) { compact[k] = from[i]; });
  }

  void measure() {
    const auto x = view<2>(mesh_.x);
    const auto frame_at = [x, slopes = std::array{lines_[0].slope(), lines_[1].slope()}](Offset i) {
      return Frame<2>{{slopes[0](x, i), slopes[1](x, i)}};
    };
    for_each_index(block_.node_range(), [&](const Index &node) {
      const Offset i = block_.offset(node);
      const Frame<2> frame = frame_at(i);
      jacobian_[i] = frame.jacobian();
      if (!(jacobian_[i] > 0))
        throw NumericalError("the mesh is too uneven for finite differences near " +
                             mesh_.describe_node(i));
      for (const int d : {0, 1}) {
        view<2>(normals_[d]).set(i, frame.normal(d));
        view<2>(slopes_[d]).set(i, frame.tangent[d]);
      }
    });
    unrolled<2>([&](auto d) {
      for_each(block_, faces(d),
               [d, x, s = block_.stride(d), beside = view<2>(slopes_[1 - d]),
                width = lines_[1 - d].width.data(), out = view<2>(conductances_[d])](Offset i) {
                 Frame<2> frame;
                 frame.tangent[d] = x[i + s] - x[i];
                 frame.tangent[1 - d] = 0.5 * (beside[i] + beside[i + s]);
                 out.set(i, (width[i] / frame.jacobian()) * frame.contravariant(frame.normal(d)));
               });
    });
  }

  /// Leaves the velocity in u_, and N^a . u in across_.
  void find_divergence(const Array &y) {
    for_each(block_, layout.velocity, block_.node_range(),
             [from = velocity(y), u = view<2>(u_), normals = normals(),
              across = view<2>(across_)](Offset i, Offset k) {
               u.set(i, from[k]);
               across.set(i, normals.contravariant(i, from[k]));
             });
    for_each(block_, block_.node_range(),
             [d_xi = lines_[0].slope(), d_eta = lines_[1].slope(), first = lines_[0].weight.data(),
              second = lines_[1].weight.data(), across = view<2>(across_).components,
              result = continuity_.data()](Offset i) {
               result[i] = first[i] * second[i] * (d_xi(across[0], i) + d_eta(across[1], i));
             });
  }

  /// Inertia, force and pressure. It also leaves U^a, du/dxi_a, and the time in which each node's
  /// momentum relaxes.
  void find_node_terms() {
    const auto momentum = view<2>(momentum_);
    const double *const jacobian = jacobian_.data();
    for_each(block_, block_.node_range(),
             [=, inertia = inertia_, u = view<2>(u_), load = view<2>(load_)](Offset i) {
               momentum.set(i, jacobian[i] * (inertia * u[i] - load[i]));
             });
    for (const int d : {0, 1})
      for_each(block_, block_.node_range(),
               [=, slope = lines_[d].slope(), outward = lines_[d].outward.data(), u = view<2>(u_),
                p = p_.data(), normal = view<2>(normals_[d]), du = view<2>(slopes_[d])](Offset i) {
                 du.set(i, slope(u, i));
                 // On an outflow wall the viscous flux is p n; on the others the row is not used.
                 momentum.set(i, momentum[i] + (slope(p, i) - 2 * outward[i] * p[i]) * normal[i]);
               });
    for_each(block_, block_.node_range(),
             [=, inertia = inertia_, nu = flow_.viscosity, n = normals().of, lag = lag_.data(),
              across = view<2>(across_), drift = view<2>(drift_), first = lines_[0].width.data(),
              second = lines_[1].width.data()](Offset i) {
               momentum.set(i, first[i] * second[i] * momentum[i]);
               const Vec<2> flow = across[i] - drift[i];
               across.set(i, flow);
               const double squares = dot(n[0][i], n[0][i]) + dot(n[1][i], n[1][i]);
               const double per_volume = 1 / jacobian[i];
               lag[i] = 1 / (inertia + per_volume * (std::abs(flow[0]) + std::abs(flow[1]) +
                                                     2 * nu * squares * per_volume));
             });
  }

  /// Sets the values beyond the walls to rule(the first, the second, the third within).
  void continue_beyond_walls(int d, const auto &rule) {
    for (const Side side : sides)
      for_each_index(block_.wall_range({d, side}), [&](const Index &node) {
        const Offset i = block_.offset(node);
        const Offset in = -Wall{d, side}.outward() * block_.stride(d);
        for (double *const v : {u_[0].data(), u_[1].data(), across_[d].data()})
          v[i - in] = rule(v[i], v[i + in], v[i + 2 * in]);
      });
  }

  template <int d>
  void add_transport() {
    continue_beyond_walls(d, [](double a, double b, double c) { return 3 * (a - b) + c; });
    const Offset s = block_.stride(d);
    const auto for_lower = view<2>(for_lower_[d]);
    const auto for_upper = view<2>(for_upper_[d]);
    for_each(block_, faces(d),
             [=, nu = flow_.viscosity, u = view<2>(u_), across = across_[d].data(),
              width = lines_[1 - d].width.data(), beside = view<2>(slopes_[1 - d]),
              conductance = view<2>(conductances_[d])](Offset i) {
               const Offset j = i + s;
               const double flux = width[i] * (1.0 / 12) *
                                   (7 * (across[i] + across[j]) - across[i - s] - across[j + s]);
               const Vec<2> half_jump = 0.5 * (u[j] - u[i]);
               const Vec<2> upwind_curvature = greater(flux, 0) * (u[i - s] - 2 * u[i] + u[j]) +
                                               lesser(flux, 0) * (u[i] - 2 * u[j] + u[j + s]);
               const Vec<2> stress = nu * (2 * conductance[i][d] * half_jump +
                                           0.5 * conductance[i][1 - d] * (beside[i] + beside[j]));
               const Vec<2> common = stress + 0.125 * upwind_curvature;
               for_lower.set(i, flux * half_jump - common);
               for_upper.set(i, flux * half_jump + common);
             });
    for_each(block_, block_.node_range(), [=, momentum = view<2>(momentum_)](Offset i) {
      momentum.set(i, momentum[i] + for_lower[i] + for_upper[i - s]);
    });
    // The slopes weigh the halo by zero, which would not keep out a NaN from a failed iteration.
    continue_beyond_walls(d, [](double, double, double) { return 0; });
  }

  // The transpose of the third difference times itself, weighted like the pressure equation of a
  // projection whose step is the time in which the node's momentum relaxes.
  void add_damping(int d) {
    const Offset s = block_.stride(d);
    double *const third = damping_[d].data();
    for_each(
        block_, faces(d, 1),
        [=, p = p_.data(), lag = lag_.data(), conductance = conductances_[d][d].data()](Offset i) {
          third[i] = (lag[i] + lag[i + s]) / 32 * conductance[i] *
                     (p[i + 2 * s] - p[i - s] - 3 * (p[i + s] - p[i]));
        });
    for_each(block_, block_.node_range(), [=, continuity = continuity_.data()](Offset i) {
      continuity[i] += third[i - 2 * s] - third[i + s] + 3 * (third[i] - third[i - s]);
    });
  }

  /// One for each direction.
  using VectorArrays = std::array<VectorArray, 2>;

  const FlowEquation &flow_;
  Block block_;
  std::array<Lines, 2> lines_;
  CoefficientEvaluator force_;
  Mesh mesh_;
  double inertia_ = 0;
  Terms terms_ = Terms::all;
  VectorArray u_;
  Array p_;
  Array jacobian_;
  Array lag_;
  Array continuity_;
  VectorArray load_;   ///< inertia * known + f
  VectorArray drift_;  ///< N^a . x_t
  VectorArray across_; ///< U^a
  VectorArray momentum_;
  VectorArrays normals_;
  VectorArrays conductances_; ///< N^d . N^a / J on the face after each node
  VectorArrays slopes_;       ///< of u; of x while the mesh is measured

  // On the faces, and zero beyond those that take part.
  VectorArrays for_lower_; ///< what each adds to the momentum equation of the node before it
  VectorArrays for_upper_;
  VectorArray damping_;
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
