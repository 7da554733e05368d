#include <kinemesh/study/stills.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A profile has about this many points, and node markers only if they can be told apart.
constexpr int profile_points = 4000;
constexpr int most_markers = 300;

void sample_map(const Snapshot &snapshot, Reference *reference, Still &still) {
  still.grid.emplace(snapshot.mesh);
  Raster &solution = still.solution.emplace(snapshot.mesh.bounding_box());
  Locator locator(snapshot.mesh);
  std::fill(solution.values.begin(), solution.values.end(), NAN);
  if (reference != nullptr)
    still.error = solution;

  for (int row = 0; row < solution.rows; ++row) {
    VectorArray x;
    Array u;
    std::vector<std::size_t> pixels;
    for (int k = 0; k < solution.columns; ++k) {
      const int column =
          row % 2 == 0 ? k : solution.columns - 1 - k; // to and fro, so that each walk is short
      const Point point = solution.centre(column, row);
      const std::optional<CellPoint> found = locator.find(point);
      if (!found)
        continue;
      for (int d = 0; d < still.dimension; ++d)
        x[d].push_back(point[d]);
      u.push_back(snapshot.fields.front().value(*found));
      pixels.push_back(static_cast<std::size_t>(row) * solution.columns + column);
      solution.values[pixels.back()] = static_cast<float>(u.back());
      still.solution_range.include(u.back());
    }
    if (reference == nullptr)
      continue;
    Array expected(u.size());
    reference->evaluate(arguments_at(x, 0, snapshot.time), std::ssize(u), expected.data());
    for (std::size_t k = 0; k < u.size(); ++k) {
      still.error->values[pixels[k]] = static_cast<float>(u[k] - expected[k]);
      still.error_range.include(u[k] - expected[k]);
    }
  }
}

void sample_profile(const Snapshot &snapshot, Reference *reference, Still &still) {
  const int cells = snapshot.mesh.block.cells()[0];
  const int per_cell = std::clamp(profile_points / cells, 1, 16);
  const int every = cells / profile_points + 1;
  Curve solution{"computed", Stroke::line, 1, {}};
  Curve nodes{"", Stroke::markers, 1, {}};
  Curve sizes{"", cells <= most_markers ? Stroke::line_and_markers : Stroke::line, 1, {}};
  VectorArray x;
  for (int cell = 0; cell < cells; cell += every) {
    const std::size_t first = x[0].size();
    for (int k = 0; k <= per_cell; ++k) {
      const CellPoint point{{cell}, {static_cast<double>(k) / per_cell}};
      x[0].push_back(position(snapshot.mesh, point)[0]);
      solution.points.push_back({x[0].back(), snapshot.fields.front().value(point)});
      still.solution_range.include(solution.points.back()[1]);
    }
    sizes.points.push_back({0.5 * (x[0][first] + x[0].back()), x[0].back() - x[0][first]});
    if (cells <= most_markers)
      nodes.points.insert(nodes.points.end(), {solution.points[first], solution.points.back()});
  }
  still.profile = {solution, nodes};
  still.cell_sizes = {sizes};
  if (reference == nullptr)
    return;

  Array expected(x[0].size());
  reference->evaluate(arguments_at(x, 0, snapshot.time), std::ssize(expected), expected.data());
  Curve &exact = still.profile.emplace_back(Curve{"exact", Stroke::reference, 0, {}});
  Curve &error = still.error_profile.emplace_back(Curve{"", Stroke::line, 2, {}});
  for (std::size_t k = 0; k < expected.size(); ++k) {
    exact.points.push_back({x[0][k], expected[k]});
    error.points.push_back({x[0][k], solution.points[k][1] - expected[k]});
    still.error_range.include(error.points.back()[1]);
  }
}

} // namespace

Still::Still(const Snapshot &snapshot, Reference *reference)
    : time(snapshot.time), dimension(snapshot.mesh.dimension()) {
  if (dimension == 1)
    sample_profile(snapshot, reference, *this);
  else
    sample_map(snapshot, reference, *this);
}

std::vector<Picture> plot_still(Gallery &gallery, const std::string &name, const std::string &label,
                                const Still &still, const StillRanges &ranges) {
  const double largest_error = std::max(-ranges.error.lower, ranges.error.upper);
  const Interval error_range{-largest_error, largest_error};
  std::vector<Picture> pictures;
  const auto add = [&](const std::string &what, const auto &plot) {
    const std::string title = fmt::format("{}{}{}", what,
                                          still.dimension < 3 ? ""
                                          : what == "mesh"    ? ", middle layer"
                                                              : ", middle of z",
                                          label);
    pictures.push_back({plot(fmt::format("{}-{}", name, what), title), title});
  };
  const auto graph = [&](const Axis &y, const std::vector<Curve> &curves) {
    return [&gallery, y, &curves](const auto &file, const auto &title) {
      return plot_graph(gallery, file, {title, {"x"}, y, curves});
    };
  };
  const auto map = [&](const Raster &raster, Palette palette, const Interval &range) {
    return [&gallery, &raster, palette, range](const auto &file, const auto &title) {
      return plot_raster(gallery, file, title, raster, palette, range);
    };
  };

  if (still.grid)
    add("mesh", [&](const auto &file, const auto &title) {
      return plot_grid(gallery, file, title, *still.grid);
    });
  else
    add("mesh", graph({"cell size", Scale::logarithmic}, still.cell_sizes));
  if (still.solution)
    add("solution", map(*still.solution, Palette::sequential, ranges.solution));
  else
    add("solution", graph({"u", Scale::linear, ranges.solution}, still.profile));
  if (still.error)
    add("error", map(*still.error, Palette::diverging, error_range));
  else if (!still.error_profile.empty())
    add("error", graph({"u - exact", Scale::linear, error_range}, still.error_profile));
  return pictures;
}

} // namespace kinemesh::internal
