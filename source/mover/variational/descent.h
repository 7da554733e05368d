#pragma once

#include "../feedback/lattice_correction.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

/// Kronecker's delta times a value, at no cost where the indices differ.
inline double if_same(int a, int b, double value) {
  return a == b ? value : -0.0;
}

/// Lowers a mesh's energy in the formulation of Huang and Kamenski (J. Comput. Phys. 301, 2015).
/// The nodes and the monitor stay in place, and the nodes' indices change, xi -> xi - d. That needs
/// no derivative of the monitor. The energy is the sum of some W(P) over all corners of all cells,
/// with P = I - grad d.
///
/// d is a damped Newton step, found by a fixed number of conjugate gradient steps, so that it is a
/// continuous function of the data. Its normal part is zero on the walls, where nodes so slide.
class Descent : public LatticeCorrection {
public:
  Descent(const Mover::Context &context, Demand::Form demand);

  Size compute(const DomainMesh &mesh, const Demand &demand) final;

protected:
  /// Must call add_energy().
  virtual void linearise(const Mesh &mesh, const Demand &demand) = 0;

  /// `respond` takes the matrix F of the edges that meet at a corner, the cell's offset, and a
  /// function for its answer. That is the stress dW/dP at P = I, and a positive stand-in for the
  /// second derivative, as the function (k, j, l, m) -> d^2 W / dP_kj dP_lm.
  template <int dim, typename Respond>
  void add_energy(const Mesh &mesh, const Respond &respond);

  /// The kernel that takes a frame to F, with lengths in cells of the uniform grid.
  template <int dim>
  auto edges() const {
    return [per = make_vec<dim>([&](int k) { return 1 / cell_[k]; })](const Frame<dim> &frame) {
      return make_mat<dim>([&](int k, int j) { return per[k] * frame.tangent[j][k]; });
    };
  }

private:
  void find_forces(const VectorArray &displacement);
  void gather_forces(VectorArray &result) const;
  void find_scales();
  void precondition(const VectorArray &residual, VectorArray &result);
  double inner_product(const VectorArray &a, const VectorArray &b) const;

  Point cell_;
  std::vector<std::unique_ptr<PoissonSolver>> solvers_; ///< for each component
  std::vector<VectorArray> forces_;                     ///< of each cell on each of its corners
  TensorArray stiffness_;                               ///< of each cell, summed over its corners
  Array wall_weights_;                                  ///< 2 for each wall that a node lies on
  VectorArray scales_;
  VectorArray residual_;
  VectorArray direction_;
  VectorArray product_;
  Array load_;
};

template <int dim, typename Respond>
void Descent::add_energy(const Mesh &mesh, const Respond &respond) {
  for (int corner = 0; corner < 1 << dim; ++corner) {
    std::array<VecView<dim, double>, dim> far_ends{};
    Vec<dim> senses;
    for (int j = 0; j < dim; ++j) {
      far_ends[j] = view<dim>(forces_[corner ^ 1 << j]);
      senses[j] = (corner >> j & 1) != 0 ? -1 : 1;
    }
    for_each(block_, block_.cell_range(),
             [=, edges = edges<dim>(), x = view<dim>(mesh.x), s = block_.strides(),
              own = view<dim>(forces_[corner]),
              total = tensor_view<dim * dim>(stiffness_).entries](Offset i) {
               respond(edges(corner_frame<dim>(x, s, i, corner)), i,
                       [&](const Mat<dim> &stress, const auto &stiffness) {
                         Vec<dim> rest = own[i];
                         unrolled<dim>([&](int j) {
                           const Vec<dim> pull =
                               make_vec<dim>([&](int k) { return senses[j] * stress(k, j); });
                           far_ends[j].set(i, far_ends[j][i] + pull);
                           rest = rest - pull;
                         });
                         own.set(i, rest);
                         unrolled<dim * dim>([&](auto a) {
                           unrolled<a + 1>([&](int b) {
                             total[packed(a, b)][i] +=
                                 stiffness(a / dim, a % dim, b / dim, b % dim);
                           });
                         });
                       });
             });
  }
}

} // namespace kinemesh::internal
