#pragma once

#include <kinemesh/line/free_end.h>
#include <kinemesh/line/scheme.h>

namespace kinemesh::internal {

/// What differences and elements share under the conservation method. A cell's mass is theta times
/// its initial mass. Each cell holds its own copy of theta, after the position of its lower node,
/// and is tied to its neighbour's copy. That keeps the equations banded, though the total mass
/// depends on all cells.
class MassShareScheme : public LineScheme {
public:
  static Support support(const std::string &family);

  void report(Quantities &quantities) final;

protected:
  MassShareScheme(const Context &context, int per_node, int bandwidth);

  double theta(const Array &y, int cell) const {
    return y[layout.at(std::min(cell, layout.cells - 1), 1)];
  }
  double width(const Array &y, int cell) const {
    return y[layout.at(cell + 1)] - y[layout.at(cell)];
  }

  /// A quantity of the two cells beside an inner node, interpolated to that node.
  double at_node(const Array &y, int node, double below, double above) const {
    return below + width(y, node - 1) / (width(y, node - 1) + width(y, node)) * (above - below);
  }

  /// The cell that is `depth` cells in from an end.
  int cell_at(const LineTerms::End &end, int depth = 0) const {
    return end.outward > 0 ? layout.cells - 1 - depth : depth;
  }

  const FrontShape front;
  Array initial_masses;

private:
  std::optional<double> extinction_time(double mass) const;
  void measure_scales(const Array &y, Array &scales) final;

  /// Refuses a state in which u is no longer positive.
  void finish(Array &y) final;
};

} // namespace kinemesh::internal
