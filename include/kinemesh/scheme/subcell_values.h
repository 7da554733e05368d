#pragma once

#include <kinemesh/equation/subcell_diffusivity.h>
#include <kinemesh/equation/subcell_source.h>

namespace kinemesh::internal {

/// For elements: values at the Gauss points of a cell or a face that stand for data which are rough
/// in it. The source is replaced by its projection, so that the Gauss rule gives its true load. The
/// diffusivity is that of the edge which conducts least.
class SubcellValues {
public:
  /// Values at the points, in their order. An empty span is left alone.
  struct Columns {
    std::span<const double> u;
    std::span<double> value;
    std::span<double> slope;
  };

  /// `points` are the local coordinates of the Gauss points.
  SubcellValues(const Equation &equation, const Coefficient &source, int degree,
                std::vector<Point> points);

  const Encloser &source_roughness() const { return source_.roughness(); }
  const Encloser &layers() const { return diffusivity_.layers(); }

  SubcellSource::Weights weigh(const CellShape &shape, double time) const;
  void replace_source(const SubcellSource::Weights &weights, double time,
                      const Columns &columns) const;
  void replace_diffusivity(const CellShape &shape, double time, const Columns &columns) const;

private:
  double test_function(const CellShape &shape, int point, const Point &local) const;

  SubcellSource source_;
  SubcellDiffusivity diffusivity_;
  bool diffusivity_varies_with_u_;
  /// A polynomial that changes sign could turn a narrow sink into a source.
  bool needs_positive_weights_;
  std::vector<GaussPoint> line_;
  std::vector<Point> points_;
};

} // namespace kinemesh::internal
