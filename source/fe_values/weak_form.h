#pragma once

#include "linear_system.h"
#include "moving_cells.h"

#include <kinemesh/scheme/element_storage.h>
#include <kinemesh/scheme/subcell_values.h>
#include <kinemesh/time/operator.h>

#include <deal.II/fe/fe_values.h>

namespace kinemesh::internal::fe_values {

/// The transport equation in arbitrary Lagrangian-Eulerian form, by FEValues on a moving mapping.
/// With du/dt along the nodes' paths and their velocity w,
///
///     r = du/dt + (b - w) . grad u - S,        s = (D + N) grad u - F,
///
/// it is the integral of r v + s . grad v + tau a . grad v (r - div s) over the cells, and of the
/// flux -s . n v over the walls where u is not given. The third term is streamline upwinding, and N
/// a viscosity for shocks. D may be a tensor. Radial coordinates must be in the terms, as in
/// Equation::planar().
template <int dim>
class WeakForm {
public:
  using Mapping = dealii::Mapping<dim>;

  /// `mapping` must be that of the stage whenever assemble() is called. If there is a `storage`,
  /// that takes the terms in du/dt and w, and this form must rest.
  WeakForm(const Equation &equation, const ElementSpace<dim> &space, const Mapping &mapping,
           ElementStorage *storage);

  /// For the step that the cells have begun.
  void move(const MovingCells<dim> &cells);
  void rest();

  /// The stabilisation is chosen in a stage's first iteration and then kept, so that Newton's
  /// method meets a smooth problem.
  void assemble(const Stage &stage, const Array &u, int iteration, LinearSystem &system);

  /// Keeps each cell's residual, for the shares of it that later stages take.
  void take_first_stage(const Stage &stage, const Array &u);

private:
  using Vector = dealii::Tensor<1, dim>;
  using Matrix = dealii::Tensor<2, dim>;

  /// What a quadrature point keeps through a step. Its vectors are in the cell's own coordinates.
  struct PointInStep : SweptPoint<dim> {
    Vector upwind = {}; ///< tau a
    double viscosity = 0;
  };

  /// The solution and the coefficients at a quadrature point. On a wall, the source is du/dn.
  struct PointValues {
    double u;
    Vector gradient;
    Vector velocity;
    Vector flux;
    Vector flux_slope;
    double diffusivity;
    double diffusivity_slope;
    double source;
    double source_slope;
    Matrix anisotropy;
  };

  /// r and s, or their derivatives.
  struct Terms {
    double r;
    Vector s;
  };

  /// What turns a change of u and of its gradient into the change of r and s.
  struct Linearisation {
    Terms by_value;
    Vector r_by_gradient;
    Matrix s_by_gradient;
  };

  void evaluate(const dealii::FEValuesBase<dim> &values, const CoefficientEvaluator &coefficients,
                double time);
  /// In the values that evaluate() has found.
  void replace_rough_data(const dealii::FEValuesBase<dim> &values, std::optional<Wall> face,
                          const SubcellValues &subcell, double time);
  void find_roughness(const Array &u);
  void assemble_cell(std::size_t number, const Stage &stage, const Array &u, int iteration,
                     bool with_matrix);
  void stabilise(const PointValues &at, unsigned int q, double roughness, PointInStep &kept) const;
  void find_terms(std::size_t cell, const Stage &stage, bool stabilise_anew);
  double divergence(const std::vector<Vector> &fluxes, unsigned int q) const;
  void test(std::span<const Terms> terms, std::span<const double> excess, double *result,
            std::size_t stride);
  void add_cell(bool with_matrix);
  void add_storage(std::size_t cell, const Stage &stage, const Array &u, int iteration);
  void add_walls(const typename ElementSpace<dim>::Cell &cell, double time, bool with_matrix);
  void add_wall(unsigned int face, bool with_matrix);

  /// A v
  Vector conducted(const PointValues &at, const Vector &v) const {
    return has_tensor_ ? at.anisotropy * v : v;
  }

  const Equation &equation_;
  const ElementSpace<dim> &space_;
  ElementStorage *storage_;
  bool has_tensor_;
  int degree_;
  dealii::FEValues<dim> values_;
  dealii::FEFaceValues<dim> face_values_;
  CoefficientEvaluator coefficients_;
  std::vector<CoefficientEvaluator> wall_coefficients_;
  SubcellValues subcell_;
  std::vector<SubcellValues> on_faces_; ///< for each condition of a box
  /// For each Gauss point, the gradients there of the polynomials that interpolate in them all.
  std::vector<std::vector<std::pair<unsigned int, Vector>>> differentiation_;
  std::vector<PointInStep> in_step_;
  std::vector<dealii::Vector<double>> first_residuals_;
  Array roughness_; ///< for each cell; empty if the flux makes no shocks

  // Of the cell at hand.
  Array nodal_;
  Array earlier_;
  Array columns_;
  std::vector<PointValues> at_;
  std::vector<Terms> terms_;
  std::vector<Linearisation> linear_;
  std::vector<Matrix> cofactors_; ///< J grad xi
  std::vector<Vector> upwind_;    ///< tau a in space, over J
  std::vector<Vector> fluxes_;
  Array excess_;
  bool is_upwinded_ = false;
  dealii::Vector<double> residual_;
  dealii::FullMatrix<double> matrix_;
};

} // namespace kinemesh::internal::fe_values
