// The moving mesh as a film, which the report's page draws by itself.
#pragma once

#include <kinemesh/grid/solution.h>
#include <kinemesh/output/plots.h>

namespace kinemesh::internal {

/// The grid lines; in one dimension, the graph of the first field through its nodes.
struct FilmFrame {
  double time;
  Polyline lines;
};

/// Takes a frame if the run has entered another of the equal parts of `times`. It takes none of a
/// mesh that is spread over ranks, or that has too many edges and no grid lines to thin them by.
void add_frame(const Solution &solution, const Interval &times, std::vector<FilmFrame> &film);

struct Film {
  /// For the page's script: the frames' times, and their points as pairs of 16-bit numbers.
  std::string json() const;

  std::string heading;
  bool is_graph;
  std::vector<FilmFrame> frames;
};

} // namespace kinemesh::internal
