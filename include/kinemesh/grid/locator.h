#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/grid/solution.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// Finds the cell that holds a point. It walks there from the last point found, so a sequence of
/// neighbouring points is cheap. If the walk fails, as it can in a domain that is not convex, it
/// searches the cells whose bounding boxes meet the point's bin. In an unstructured mesh a walk
/// stays within one cell.
class Locator {
public:
  explicit Locator(const Mesh &mesh);

  /// Of this rank's part.
  const Box &bounds() const { return bounds_; }

  /// Nothing if the point is outside the mesh.
  std::optional<CellPoint> find(const Point &point);

  /// The same, but a point outside gives a point of the boundary nearby. For comparing two meshes
  /// of a curved domain, whose polygons differ.
  CellPoint find_nearest(const Point &point);

  /// Like find(), but also takes a point between a straight edge of the mesh and the curve that it
  /// cuts.
  std::optional<CellPoint> find_near_curve(const Point &point);

private:
  /// One Newton iteration after another for x(xi) = point, over all cells or within one.
  enum class Reach { mesh, cell };
  bool walk(const Point &point, Reach reach, CellPoint &guess) const;

  Index bin_of(const Point &point) const;
  void fill_bins();
  Box bounds_of(const Index &cell) const;
  CellPoint nearest_in_bins(const Point &point);

  const Mesh &mesh_;
  Box bounds_;
  CellPoint last_{};
  Block bins_;
  std::vector<std::vector<Offset>> cells_in_bin_;
  std::vector<Box> cell_bounds_;
};

/// Evaluates fields at points, wherever those lie among the ranks. All ranks must call it together,
/// each with its own points. Those may lie in any period of a periodic domain.
class FieldSampler {
public:
  /// With the gradient at the nodes of a multilinear field, its samples are exact for quadratics,
  /// and have hardly any kinks at the cells' faces.
  explicit FieldSampler(const Mesh &mesh, const VectorArray *gradient = nullptr)
      : mesh_(mesh), gradient_(gradient), locator_(mesh) {}

  Array values(const Field &field, std::span<const Point> points, Outside outside);

  /// At the nodes of another mesh.
  void at_nodes(const Field &field, const Mesh &other, Array &values);

private:
  /// A value, and how far from the point it was taken.
  struct Sample {
    double value;
    double gap;
  };

  /// Without regard to periods.
  Array values_in_mesh(const Field &field, std::span<const Point> points, Outside outside);

  double value(const Field &field, const CellPoint &point) const;
  Sample sample(const Field &field, const Point &point, Outside outside);
  void ask_others(const Field &field, std::span<const Point> points, Outside outside,
                  std::vector<Sample> &samples);

  const Mesh &mesh_;
  const VectorArray *gradient_;
  Locator locator_;
};

/// The values of a field on `mesh` at the nodes of another mesh.
void sample_at_nodes(const Mesh &mesh, const Field &field, const Mesh &other, Array &values);

} // namespace kinemesh::internal
