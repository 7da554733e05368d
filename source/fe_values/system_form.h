#pragma once

#include "linear_system.h"
#include "moving_cells.h"

#include <kinemesh/system/implicit_terms.h>
#include <kinemesh/time/operator.h>

namespace kinemesh::internal::fe_values {

/// Galerkin's method for a parabolic system on a moving mapping. With du/dt along the nodes' paths
/// and their velocity w, each field has
///
///     r = c (du/dt - w . grad u) + b . grad u - S,        s = D grad u - F,
///
/// and the form is the integral of r v + s . grad v over the cells, and of the outflow times v over
/// the walls. The matrix comes from the formulas' derivatives.
template <int dim>
class SystemForm {
public:
  SystemForm(const SystemEquation &equation, const ElementSpace<dim> &space,
             const MovingCells<dim> &cells);

  /// For the step that the cells have begun.
  void move() { swept_ = cells_.sweep(values_.get_quadrature()); }

  void assemble(const Stage &stage, const Array &u, Jacobian jacobian, LinearSystem &system);

  /// As field_scales() takes them, for the last matrix.
  const Array &strengths() const { return strengths_; }

private:
  /// Gives a variable an array with a value for each quadrature point.
  double *column(Variable variable, unsigned int count);

  void bind_solution(const dealii::FEValuesBase<dim> &values, std::size_t cell, const Array &u);
  void bind_motion(std::size_t cell, const Stage &stage);
  void add_terms(const dealii::FEValuesBase<dim> &values, const LinearisedTerms &terms,
                 Jacobian jacobian);
  void add_walls(std::size_t number, const Array &u, Jacobian jacobian);
  void gather(std::size_t cell, const Array &u, int field);

  const ElementSpace<dim> &space_;
  const MovingCells<dim> &cells_;
  Chart chart_;
  int fields_;
  dealii::FEValues<dim> values_;
  dealii::FEFaceValues<dim> face_values_;
  LinearisedTerms in_cells_; ///< r, and then the components of s
  std::vector<LinearisedTerms> on_walls_;
  std::vector<SweptPoint<dim>> swept_;
  Array strengths_;

  // Of the cell at hand.
  Bindings bindings_{0};
  std::map<Variable, Array> columns_;
  Arrays results_;
  Array nodal_;
  dealii::Vector<double> residual_;
  dealii::FullMatrix<double> matrix_;
};

} // namespace kinemesh::internal::fe_values
