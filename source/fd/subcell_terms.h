#pragma once

#include "dual_mesh.h"
#include "face_metrics.h"

#include <kinemesh/equation/subcell_diffusivity.h>
#include <kinemesh/equation/subcell_source.h>
#include <kinemesh/solver/sparse_matrix.h>

// What finite differences do in the cells where their data are rough.
namespace kinemesh::internal {

/// The nodes of such cells take a source or a wall's flux as its integral against their hat
/// functions. An integral over the control volume would keep its power but not its place, and a
/// Dirichlet node would swallow all that lies near it.
class NodalLoads {
public:
  NodalLoads(const Coefficient &term, const Block &block, std::optional<Wall> wall = {});

  /// Calls take(node, load, its derivative by u) for those nodes.
  void visit(const DualMesh &dual, double time, const Array &u,
             FunctionRef<void(Offset, double, double)> take);

private:
  struct Cell {
    std::array<Offset, 1 << max_dimension> nodes;
    SubcellSource::Weights weights;
  };

  void find_cells(const Mesh &mesh, double time);

  SubcellSource source_;
  bool varies_in_time_;
  std::optional<Wall> wall_;
  long version_ = -1; ///< of the dual mesh
  double time_ = 0;
  std::vector<Offset> nodes_; ///< in ascending order
  std::vector<Cell> cells_;   ///< the rough ones, and the parts of others that lie at those nodes
};

/// The edges of such cells take the flux along them from a SubcellDiffusivity. In the terms across
/// them, where differences of u may span a barrier or a latent heat, they keep the least
/// diffusivity of the cell.
class RoughEdges {
public:
  explicit RoughEdges(const Equation &equation)
      : diffusivity_(equation.scalar(), equation.dimension),
        varies_with_u_(equation.scalar().diffusivity.depends_on(Variable::u)) {}

  bool may_exist() const { return diffusivity_.roughness().can_be_rough(); }

  /// Lowers the values on the faces to that least one, and takes over the rest. The slopes may be
  /// empty.
  void find(const DualMesh &dual, const FaceMetrics &metrics, double time, const Array &u,
            VectorArray &values, VectorArray &lower_slopes, VectorArray &upper_slopes);

  void add_rate(const Array &u, Array &rate) const;
  void linearise(const Block &block, SparseMatrix &matrix) const;
  /// What they add at most to the stiffness at a node.
  double stiffness(const Block &block, const Array &masses) const;

private:
  /// The flux from the second node to the first is mean (u_1 - u_0).
  struct Link {
    Offset from;
    Offset to;
    double mean;
    double lower; ///< minus its derivative by u_0
    double upper;
  };

  SubcellDiffusivity diffusivity_;
  bool varies_with_u_;
  std::vector<Link> links_;
};

} // namespace kinemesh::internal
