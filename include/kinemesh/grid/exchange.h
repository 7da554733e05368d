#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/grid/solution.h>

// Moving values between the ranks that hold parts of a grid. On a whole grid no rank is involved.
namespace kinemesh::internal {

/// Overwrites the overlap with the values of its owners. Over a period they rise by `rise`.
void share_overlap(const Block &block, std::span<double> values, const Point &rise = {});

/// The same for one coordinate of the nodes in the box.
void share_coordinate(const Block &block, int direction, std::span<double> values);

/// The values in a range, in lexicographic order, and the reverse.
void pack(const Block &block, const Range &range, std::span<const double> values, Array &packed);
void unpack(const Block &block, const Range &range, const double *packed, std::span<double> values);

/// For each direction, some indices of the whole grid in ascending order.
using Selection = std::array<std::vector<int>, max_dimension>;

/// Every `interval`-th index, and the last.
Selection every(const Block &block, int interval);

/// The values at the selected nodes, in lexicographic order, on every rank.
Array gather(const Block &block, const Array &values, const Selection &selection);

/// The mesh of every `interval`-th node, on every rank. Unless that is every node, the fields keep
/// only their values there. An unstructured mesh keeps all nodes.
Snapshot gather(const Solution &part, int interval);

/// The places of points in the cells of the whole grid, wherever those lie among the ranks.
std::vector<Point> positions_in_whole(const Mesh &mesh, std::span<const CellPoint> points);

/// A value for a node of the whole grid.
struct NodeValue {
  Index node;
  double value;
};

/// Gives each node the mean of the values that any rank has for it.
void deliver_to_nodes(const Block &block, std::span<const NodeValue> given, Array &values);

/// Values at the nodes of a block, whose support points may be finer.
struct NodeValues {
  const Block &support;
  const Array &values;
  int degree = 1;
};

/// Visits all nodes of the whole grid in lexicographic order, on the first rank, with a value from
/// each column. Only one layer of them is held at a time.
void visit_whole_grid(const Block &block, const std::vector<NodeValues> &columns,
                      FunctionRef<void(const Index &, std::span<const double>)> visit);

std::vector<NodeValues> coordinates_of(const Mesh &mesh);

} // namespace kinemesh::internal
