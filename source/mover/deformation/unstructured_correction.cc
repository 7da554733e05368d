// Liao's deformation on the mesh of a geometry, where there is no uniform grid to pose it on.
//
// With the cells' volumes V and wanted volumes V*, and the nodes' places x and places at rest xi,
//
//     d = m grad w - kappa (x - xi),     div d = V* / V - 1,     d . n = 0,
//
// which is a Neumann problem for w on the moved mesh. The second term of d draws the nodes back,
// and the first gives the cells their sizes all the same. So all that the pull removes is twist,
// and a mesh at its goal is a gradient map whatever its history, around holes too.
//
// Near a re-entrant corner grad w is singular, and would fold the cells. So the mobility m falls
// where they lose their shape, which leads the motion around them.

#include "correction.h"
#include "tuning.h"

#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/solver/neumann.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

namespace {

double knob(const char *name, double value) {
  return std::getenv(name) ? std::atof(std::getenv(name)) : value;
}

template <int dim>
class UnstructuredCorrection : public Correction {
public:
  UnstructuredCorrection(const Mover::Context &context, const Array &initial_sizes,
                         DensityStays form)
      : domain_(context.equation.domain), geometry_(*domain_.geometry()),
        topology_(*context.block.topology()), initial_sizes_(initial_sizes), form_(form),
        kappa_(knob("KAPPA", 0.3) * context.settings[curl_key]), mesh_(geometry_.rest()),
        displacement_(context.block.make_vector_array()), gradient_(displacement_) {}

  double compute(const DomainMesh &mesh, const Array &g) override {
    if (!solver_)
      solver_ = make_neumann_solver(domain_, knob("TOL", 1e-5));
    mesh_ = mesh.flat;
    find_mobility();
    Array potential = mesh_.block.make_array();
    const int its = solver_->solve(mesh_, mobility_, find_load(g), potential);
    find_displacement(potential);
    if (knob("TRACE", 0) > 0)
      printf("its %d length %g convexity %g g %g\n", its, length(), min_convexity(mesh_),
             maximum(mesh_.block, mesh_.block.cell_range(), entries(g)));
    return length();
  }

  void apply(double theta, Mesh &mesh) override {
    for (int d = 0; d < dim; ++d)
      add(mesh.x[d], theta, displacement_[d]);
    geometry_.project(mesh);
  }

  // By the gradient, but within the neighbours' values, which it would overshoot beside a front.
  void apply(double theta, Array &values) override {
    node_gradient(mesh_, values, gradient_);
    Array lowest = values;
    Array highest = values;
    for (const auto &[a, b] : topology_.edges)
      for (const auto &[own, other] : {std::pair(a, b), std::pair(b, a)}) {
        lowest[own] = std::min(lowest[own], values[other]);
        highest[own] = std::max(highest[own], values[other]);
      }
    for (int i = 0; i < topology_.node_count; ++i)
      values[i] =
          std::clamp(values[i] + theta * dot(view<dim>(gradient_)[i], view<dim>(displacement_)[i]),
                     lowest[i], highest[i]);
  }

private:
  static constexpr int corners = 1 << dim;

  ListedCells<dim> cells_of(const Mesh &mesh) const {
    return {{view<dim>(mesh.x), topology_.nodes.data()}};
  }

  static Vec<dim> centre() {
    return make_vec<dim>([](int) { return 0.5; });
  }

  /// Of a corner's shape function, by the local coordinates.
  static Vec<dim> shape_slopes(int corner, const Vec<dim> &local) {
    return make_vec<dim>([&](int a) {
      double slope = 1;
      for (int d = 0; d < dim; ++d) {
        const bool is_upper = (corner >> d & 1) != 0;
        slope *= d == a ? (is_upper ? 1 : -1) : is_upper ? local[d] : 1 - local[d];
      }
      return slope;
    });
  }

  /// kappa (x - xi)
  Vec<dim> pull(int cell, const Vec<dim> &local) const {
    const auto at = [&](const ListedCells<dim> &cells) {
      return cell_point<dim>(cells.x, cells.strides, cells.first(cell), local);
    };
    return kappa_ * (at(cells_of(mesh_)) - at(cells_of(geometry_.rest())));
  }

  void find_mobility() {
    convexity_ = convexities(mesh_);
    Array at_nodes(topology_.node_count, 1);
    const double good = knob("GOOD", 0.5), power = knob("POWER", 2);
    for (int cell = 0; cell < topology_.cell_count(); ++cell)
      for (const int node : topology_.nodes_of(cell))
        at_nodes[node] = std::min(at_nodes[node], std::pow(convexity_[cell] / good, power));
    mobility_.resize(topology_.node_count);
    average_to_cells(mesh_.block, at_nodes, mobility_);
  }

  /// The weak form of -div(kappa (x - xi)) - div d. A density that stays in place is transported
  /// with the cells, so for that the error is measured in V g, as Newton's method would.
  Array find_load(const Array &g) const {
    const Range cells = mesh_.block.cell_range();
    Array volumes = mesh_.block.make_array();
    cell_volumes(mesh_, cells, volumes);
    const double scale =
        sum(mesh_.block, cells, entries(volumes)) /
        sum(mesh_.block, cells, [&](Offset i) { return initial_sizes_[i] / g[i]; });

    Array load = mesh_.block.make_array();
    for (int cell = 0; cell < topology_.cell_count(); ++cell) {
      const double excess = volumes[cell] - scale * initial_sizes_[cell] / g[cell];
      for (int q = 0; q < corners; ++q) {
        const Vec<dim> local = gauss_point<dim>(q);
        const Vec<dim> flux =
            frame_at(cells_of(mesh_), cell, local).contravariant(pull(cell, local));
        load[topology_.corner(cell, q)] += excess / corners;
        for (int corner = 0; corner < corners; ++corner)
          load[topology_.corner(cell, corner)] += dot(flux, shape_slopes(corner, local)) / corners;
      }
    }
    return load;
  }

  /// How far a corner is from where the affine map that fits its cell would put it. Neither sizes
  /// nor twist show such hourglass modes.
  Vec<dim> hourglass(int cell, int corner) const {
    const auto from_centre = [&](const ListedCells<dim> &cells) {
      return cells.x[cells.first(cell) + corner] -
             cell_point<dim>(cells.x, cells.strides, cells.first(cell), centre());
    };
    const Frame<dim> at_rest = frame_at(cells_of(geometry_.rest()), cell, centre());
    const Frame<dim> moved = frame_at(cells_of(mesh_), cell, centre());
    const Vec<dim> local =
        (1 / at_rest.jacobian()) * at_rest.contravariant(from_centre(cells_of(geometry_.rest())));
    Vec<dim> result = from_centre(cells_of(mesh_));
    for (int a = 0; a < dim; ++a)
      result = result - local[a] * moved.tangent[a];
    return result;
  }

  // The two terms of d nearly cancel, so they are summed in the cells before they are averaged.
  void find_displacement(const Array &potential) {
    const auto d = view<dim>(displacement_);
    Array weights(topology_.node_count);
    for (Array &component : displacement_)
      fill(component, 0);
    const double damping = knob("HOUR", 1), wp = knob("WP", 0);
    for (int cell = 0; cell < topology_.cell_count(); ++cell) {
      Vec<dim> slopes;
      for (int corner = 0; corner < corners; ++corner)
        slopes =
            slopes + potential[topology_.corner(cell, corner)] * shape_slopes(corner, centre());
      const Frame<dim> frame = frame_at(cells_of(mesh_), cell, centre());
      const Vec<dim> own = mobility_[cell] * frame.gradient(slopes) - pull(cell, centre());
      const double weight = std::pow(frame.jacobian(), wp);
      for (int corner = 0; corner < corners; ++corner) {
        const int node = topology_.corner(cell, corner);
        d.set(node, d[node] + weight * (own - damping * hourglass(cell, corner)));
        weights[node] += weight;
      }
    }
    for (int node = 0; node < topology_.node_count; ++node)
      d.set(node, (1 / weights[node]) * d[node]);
    geometry_.make_tangential(mesh_, displacement_);
  }

  double length() const {
    double longest = 0;
    for (int cell = 0; cell < topology_.cell_count(); ++cell) {
      const Frame<dim> frame = frame_at(cells_of(mesh_), cell, centre());
      for (const int node : topology_.nodes_of(cell)) {
        const Vec<dim> fluxes = frame.contravariant(view<dim>(displacement_)[node]);
        double total = 0;
        for (int a = 0; a < dim; ++a)
          total += std::abs(fluxes[a]) / frame.jacobian();
        longest = std::max(longest, total);
      }
    }
    return longest;
  }

  const Domain &domain_;
  const Geometry &geometry_;
  const Topology &topology_;
  const Array &initial_sizes_;
  DensityStays form_;
  double kappa_;
  std::unique_ptr<NeumannSolver> solver_; ///< made at its first use
  Mesh mesh_;                             ///< for which d was computed
  Array convexity_;
  Array mobility_;
  VectorArray displacement_;
  VectorArray gradient_;
};

} // namespace

std::unique_ptr<Correction> make_unstructured_correction(const Mover::Context &context,
                                                         const Array &initial_sizes,
                                                         Correction::DensityStays form) {
  context.settings.refuse_if_changed(
      {poisson_solver_path, poisson_tolerance_key.path, "Mesh/Steering cells"},
      "this is for a box; on a mesh file the mover uses deal.II's multigrid");
  if (context.block.dimension() == 2)
    return std::make_unique<UnstructuredCorrection<2>>(context, initial_sizes, form);
  return std::make_unique<UnstructuredCorrection<3>>(context, initial_sizes, form);
}

} // namespace kinemesh::internal
