// Liao's deformation on the mesh of a geometry, where there is no uniform grid to pose it on. With
// the cells' volumes V and wanted volumes V*,
//
//     Lap w = V* / V - 1,     dw/dn = 0,     d = grad w
//
// is solved on the moved mesh. That flow has no regard for the cells' shapes, and corners and holes
// leave no room for the curl correction of a box. So elastic smoothing goes before it. As in a
// projection method, the two balance where the mesh has the least strain for its cells' sizes.

#include "../feedback/curved_cells.h"
#include "../feedback/tuning.h"
#include "corrections.h"
#include "elastic_smoothing.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/solver/neumann.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

namespace {

Array weights_of(const Geometry &geometry) {
  Array weights = CurvedCells(geometry).turns();
  for (double &weight : weights)
    weight = 1 + tuning.stiffening * weight;
  return weights;
}

template <int dim>
class UnstructuredCorrection : public Correction {
public:
  UnstructuredCorrection(const Mover::Context &context, const Target &target)
      : Correction(deformation_traits(context.block, DensityStays::with_the_nodes)),
        domain_(context.equation.domain), geometry_(*domain_.geometry()), block_(context.block),
        topology_(*block_.topology()), initial_sizes_(target.initial_sizes()),
        form_(target.monitor().depends_on_solution() ? DensityStays::with_the_nodes
                                                     : DensityStays::in_place),
        sweeps_(static_cast<int>(std::ceil(tuning.sweeps * context.settings[curl_key]))),
        smoothing_(geometry_, weights_of(geometry_)), mesh_(geometry_.rest()),
        displacement_(block_.make_vector_array()), gradient_(displacement_) {}

  Size compute(const DomainMesh &mesh, const Demand &demand) override {
    mesh_ = mesh.flat;
    const Array growth = wanted_growth(demand.density);
    Mesh smooth = mesh_;
    for (int k = 0; k < sweeps_; ++k)
      smoothing_.sweep(growth, smooth);

    find_flow(smooth, growth);
    const double share = std::min(1.0, tuning.farthest_flow / length());
    for (int d = 0; d < dim; ++d)
      for (int node = 0; node < topology_.node_count; ++node)
        displacement_[d][node] =
            smooth.x[d][node] - mesh_.x[d][node] + share * displacement_[d][node];

    return deformation_size(length(), form_, block_, demand.density);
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
  /// V* over the volume at rest.
  Array wanted_growth(const Array &g) const {
    const Range cells = block_.cell_range();
    const double scale = sum(block_, cells, entries(initial_sizes_)) /
                         sum(block_, cells, [&](Offset i) { return initial_sizes_[i] / g[i]; });
    Array growth(topology_.cell_count());
    for (int cell = 0; cell < topology_.cell_count(); ++cell)
      growth[cell] = scale / g[cell];
    return growth;
  }

  void find_flow(const Mesh &mesh, const Array &growth) {
    Array volumes = block_.make_array();
    cell_volumes(mesh, block_.cell_range(), volumes);
    const double mean_volume = mean(block_, block_.cell_range(), entries(volumes));
    Array load = block_.make_array();
    for (int cell = 0; cell < topology_.cell_count(); ++cell)
      for (const int node : topology_.nodes_of(cell))
        load[node] +=
            (volumes[cell] - mean_volume * initial_sizes_[cell] * growth[cell]) / (1 << dim);

    if (!solver_)
      solver_ = make_neumann_solver(domain_, tuning.neumann_tolerance);
    Array potential = block_.make_array();
    solver_->solve(mesh, load, potential);
    node_gradient(mesh, potential, displacement_);
    geometry_.make_tangential(mesh, displacement_);
  }

  /// Of the displacement, in cells.
  double length() const {
    const ListedCells<dim> cells{{view<dim>(mesh_.x), topology_.nodes.data()}};
    double longest = 0;
    for (int cell = 0; cell < topology_.cell_count(); ++cell) {
      const Frame<dim> frame = frame_at(cells, cell, make_vec<dim>([](int) { return 0.5; }));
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
  Block block_;
  const Topology &topology_;
  const Array &initial_sizes_;
  DensityStays form_;
  int sweeps_;

  ElasticSmoothing<dim> smoothing_;
  std::unique_ptr<NeumannSolver> solver_; ///< made at its first use
  Mesh mesh_;                             ///< for which d was computed
  VectorArray displacement_;
  VectorArray gradient_;
};

} // namespace

std::unique_ptr<Correction> make_unstructured_deformation(const Mover::Context &context,
                                                          const Target &target) {
  context.settings.refuse_if_changed(
      {poisson_solver_path, poisson_tolerance_key.path, "Mesh/Steering cells",
       "Mesh/Steering levels"},
      "this is for a box; on a mesh file the mover uses deal.II's multigrid");
  if (context.block.dimension() == 2)
    return std::make_unique<UnstructuredCorrection<2>>(context, target);
  return std::make_unique<UnstructuredCorrection<3>>(context, target);
}

} // namespace kinemesh::internal
