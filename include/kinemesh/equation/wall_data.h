#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/equation/equation.h>

#include <vector>

namespace kinemesh::internal {

/// Evaluates coefficients at the nodes of a wall, which are gathered into one run of points first.
class WallEvaluator {
public:
  WallEvaluator(const Block &block, std::vector<Offset> nodes,
                const std::vector<Coefficient> &coefficients);
  WallEvaluator(const Block &block, const Range &range,
                const std::vector<Coefficient> &coefficients)
      : WallEvaluator(block, block.offsets(range), coefficients) {}

  /// `u` has the mesh's layout, and may be null if no coefficient depends on it.
  void evaluate(const Mesh &mesh, double time, const double *u);

  const std::vector<Offset> &nodes() const { return nodes_; }

  /// One value for each of nodes().
  const Array &values(std::size_t coefficient) const { return values_[coefficient]; }

private:
  CoefficientEvaluator evaluator_;
  std::vector<Offset> nodes_;
  VectorArray x_;
  Array u_;
  std::vector<Array> values_;
  std::vector<double *> results_;
};

/// The nodes at which u is given. Where two such walls meet, their values are averaged. An interior
/// Dirichlet line or an interface wins over the walls that it meets.
class DirichletData {
public:
  DirichletData(const Equation &equation, const Block &block);
  /// `winners` are the nodes of that line or interface, in ascending order. `in_cells` says where a
  /// node lies in a box with so many `cells`; only a divided wall needs that.
  DirichletData(const Equation &equation, const Block &block, const std::vector<Offset> &winners,
                const Index &cells, FunctionRef<Point(Offset)> in_cells);

  void impose(const Mesh &mesh, double time, Array &u);

  /// In ascending order.
  const std::vector<Offset> &nodes() const { return nodes_; }

private:
  std::vector<WallEvaluator> walls_;
  std::vector<Array> weights_;
  std::vector<Offset> nodes_;
};

/// The initial value at the nodes of a mesh, with the Dirichlet data imposed.
class InitialData {
public:
  InitialData(const Equation &equation, const Block &block)
      : evaluator_({equation.components.front().initial}, equation.dimension),
        dirichlet_(equation, block) {}

  void sample(const Mesh &mesh, double time, Array &u);

private:
  CoefficientEvaluator evaluator_;
  DirichletData dirichlet_;
};

} // namespace kinemesh::internal
