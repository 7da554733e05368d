#pragma once

#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/equation/wall_data.h>

namespace kinemesh::internal {

/// Gives each cell in which the initial value is rough the mass that it should have. What its point
/// values miss goes to the nodes beside which it lies, so no new extremes arise. The mass has the
/// weight of radial coordinates, and of a capacity that does not depend on u.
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

  /// With the density in its weights.
  SubcellRule rule_for(const CellShape &shape, const Encloser &roughness, double time) const;

  /// The integral of a support point's shape function.
  double lumped_mass(const Mesh &mesh, int degree, const Index &point) const;

  Formula density_;
  Evaluator densities_;
  Encloser layers_;
  Encloser with_layers_;
  CoefficientEvaluator values_;
  Encloser roughness_;
  DirichletData dirichlet_;
  bool keeps_points_; ///< for a mere guess, and on a mesh that is fitted to an interface
};

} // namespace kinemesh::internal
