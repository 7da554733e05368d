#pragma once

#include "block_matrix.h"

#include <kinemesh/system/edge_mesh.h>
#include <kinemesh/system/implicit_terms.h>
#include <kinemesh/time/operator.h>

namespace kinemesh::internal {

/// The implicit stages of a system: diffusion, fluxes that use gradients, sources and the walls'
/// data, for all fields at once. Splitting them would shift a reaction front. Newton's method takes
/// every block of its matrix from the formulas' derivatives.
class StiffSystem {
public:
  StiffSystem(const SystemEquation &equation, const EdgeMesh &mesh);

  /// On the mesh as it is placed, from a guess that has the Dirichlet data. A stage with no known
  /// part solves only for the fields without a capacity.
  void solve(const Stage &stage, Array &u);

  SolverStatistics &statistics() { return matrix_.statistics; }
  const SolverStatistics &statistics() const { return matrix_.statistics; }

private:
  double assemble(const Stage &stage, const Array &u, Jacobian jacobian);
  void add_nodes(const Stage &stage, const Array &u, Jacobian jacobian);
  void add_point(const RulePoint &point, double time, const Array &u, Jacobian jacobian);
  void add_derivative(const RulePoint &point, const LinearisedTerms::Entry &entry,
                      const Array &values);
  void add_wall(std::size_t number, double time, const Array &u, Jacobian jacobian);

  const SystemEquation &equation_;
  const EdgeMesh &mesh_;
  Block block_;
  int fields_;
  std::vector<RulePoint> rule_;
  LinearisedTerms at_nodes_;
  LinearisedTerms in_cells_; ///< a part for each local coordinate that a flux crosses
  std::vector<LinearisedTerms> on_walls_;
  std::vector<std::vector<Offset>> fixed_; ///< the Dirichlet nodes of each field
  BlockMatrix matrix_;
  CellFrames frames_;
  Array residual_;
  Arrays inputs_;
  Arrays packed_;
  Arrays results_;
};

} // namespace kinemesh::internal
