#pragma once

#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/grid/solution.h>

#include <map>

namespace kinemesh::internal {

/// Points in this rank's cells, at which formulas of a solution's fields and their gradients are
/// evaluated and integrated.
class SolutionPoints {
public:
  /// The solution must be the one in detail. Formulas know the fields by their places in the list.
  SolutionPoints(const Solution &solution, std::vector<const Field *> fields);
  explicit SolutionPoints(const Solution &solution);

  /// Adds a rule for a cell or one of its faces, with the true volume or area in its weights. It
  /// follows the formulas of `roughness`.
  void add_rule(const Index &cell, const Encloser &roughness, std::optional<Wall> face = {});

  /// Adds a cell's support points.
  void add_nodes(const Index &cell);

  Array evaluate(const Formula &formula);
  double integrate(const Formula &formula);

  /// With the first field's values at its corners.
  CellShape shape_of(const Index &cell, std::optional<Wall> face = {}) const;

  const VectorArray &x() const { return x_; }
  std::size_t size() const { return points_.size(); }

  /// On faces, formulas have the outward unit normal in these variables.
  static Variable normal(int direction) {
    return of_field(spare_field, second_derivative(0, direction));
  }

  /// What formulas get for each variable. Those of the fields are filled in as they are needed.
  std::map<Variable, Array> columns;

private:
  void add(const CellPoint &point, double weight, std::optional<Wall> face);
  void fill_column(Variable variable);

  const Mesh &mesh_;
  double time_;
  std::vector<const Field *> fields_;
  std::vector<GaussPoint> line_;
  std::vector<CellPoint> points_;
  VectorArray x_;
  Array weights_;
};

/// The parts of a formula that an Encloser can follow: those in the position, t and u.
Encloser roughness_of(const Formula &formula);

/// The support points of a field at the corners of a cell.
std::array<Offset, 1 << max_dimension> corner_points(const Field &field, const Index &cell);

} // namespace kinemesh::internal
