#pragma once

#include <kinemesh/output/plots.h>
#include <kinemesh/output/report.h>
#include <kinemesh/study/reference.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// What the report shows of one output time. Its size does not grow with the mesh's.
struct Still {
  /// `reference` may be null.
  Still(const Snapshot &snapshot, Reference *reference);

  double time;
  int dimension;
  Interval solution_range;
  Interval error_range;

  // In 2D, and through the middle of a 3D domain.
  std::optional<GridLines> grid;
  std::optional<Raster> solution;
  std::optional<Raster> error;

  // In 1D.
  std::vector<Curve> profile;
  std::vector<Curve> error_profile;
  std::vector<Curve> cell_sizes;
};

/// The ranges of colours or axes, which are the same in all stills so that runs can be compared.
struct StillRanges {
  Interval solution;
  Interval error;
};

/// The mesh, the solution and the error. `name` begins their file names, `label` their titles.
std::vector<Picture> plot_still(Gallery &gallery, const std::string &name, const std::string &label,
                                const Still &still, const StillRanges &ranges);

} // namespace kinemesh::internal
