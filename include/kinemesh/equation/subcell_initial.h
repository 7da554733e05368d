#pragma once

#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/equation/wall_data.h>

namespace kinemesh::internal {

/// Gives each cell in which the initial value is rough the mass that it should have. What its point
/// values miss goes to the nodes beside which it lies, so no new extremes arise.
class SubcellInitialValue {
public:
  enum class Features {
    all,
    unseen ///< only those that lie between the nodes, which is enough for a monitor
  };

  SubcellInitialValue(const Equation &equation, const Block &support);

  /// Samples u at the support points, which divide the cells of `mesh` evenly, with the Dirichlet
  /// data imposed.
  void sample(const Mesh &mesh, const Mesh &support, double time, Features features, Array &u);

private:
  void add_missing_mass(const Mesh &mesh, const Block &support, const Index &cell, double time,
                        const Array &u, Array &gains) const;

  CoefficientEvaluator values_;
  Encloser roughness_;
  DirichletData dirichlet_;
  bool keeps_points_; ///< for a mere guess, and on a mesh that is fitted to an interface
};

} // namespace kinemesh::internal
