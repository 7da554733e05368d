#pragma once

#include "block_matrix.h"

#include <kinemesh/system/edge_mesh.h>
#include <kinemesh/system/equation.h>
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
  /// Some formulas, each for the equation of one field, and those of their derivatives that are
  /// not zero.
  struct Terms {
    struct Entry {
      int row;
      int part;        ///< of a flux, the local coordinate that it crosses
      int column = -1; ///< the field by which it is differentiated, if it is
      int slope = -1;  ///< the local coordinate of that field's derivative; none for its value
    };
    Terms(const std::vector<Formulas> &by_field, int dimension);

    std::vector<Entry> entries; ///< the values come first
    NodeFormulas values{{}};
    NodeFormulas with_derivatives{{}};
  };

  double assemble(const Stage &stage, const Array &u, bool linearises);
  void add_nodes(const Stage &stage, const Array &u, bool linearises);
  void add_point(const RulePoint &point, double time, const Array &u, bool linearises);
  void add_derivative(const RulePoint &point, const Terms::Entry &entry, const Array &values);
  void add_wall(std::size_t number, double time, const Array &u, bool linearises);
  Array sizes_of(const Array &u) const;

  const SystemEquation &equation_;
  const EdgeMesh &mesh_;
  Block block_;
  int fields_;
  std::vector<RulePoint> rule_;
  Terms at_nodes_;
  Terms in_cells_;
  std::vector<Terms> on_walls_;
  std::vector<std::vector<Offset>> fixed_; ///< the Dirichlet nodes of each field
  BlockMatrix matrix_;
  CellFrames frames_;
  Array residual_;
  Arrays inputs_;
  Arrays packed_;
  Arrays results_;
};

} // namespace kinemesh::internal
