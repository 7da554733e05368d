#pragma once

#include <kinemesh/equation/coefficients.h>
#include <kinemesh/equation/features.h>
#include <kinemesh/grid/archive.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/settings/settings.h>

#include <optional>

namespace kinemesh::internal {

/// Nodes in the box, where movers move them, and their images in the domain. A node that slides on
/// a wall of the box therefore slides exactly on the domain's curved boundary.
struct DomainMesh {
  const Mesh &physical() const { return bent ? *bent : flat; }
  Mesh &physical() { return bent ? *bent : flat; }

  void keep(Archive &archive) {
    archive.on_nodes("box", flat.block, flat.x);
    if (bent)
      archive.on_nodes("domain", flat.block, bent->x);
  }

  Mesh flat;
  std::optional<Mesh> bent; ///< none if the domain is the box itself
  double time = 0;          ///< at which a domain that moves is taken
};

constexpr const char *initial_grid_path = "Mesh/Initial grid";

class Geometry;

extern const Key<std::filesystem::path> mesh_file_key;
extern const Key<int> refinements_key;
extern const Key<double> start_key;

/// A box, perhaps bent by a map, and the grid from which a mesh starts in it; or a geometry with an
/// unstructured mesh, and the box that holds it. If the corners move, the box is that of the start,
/// and their motion is part of the map.
class Domain {
public:
  explicit Domain(const Settings &settings);

  explicit Domain(std::shared_ptr<const Geometry> geometry);

  const Box &box() const { return box_; }
  /// Null for a box.
  const Geometry *geometry() const { return geometry_.get(); }
  /// Whether it is other than the box itself.
  bool is_curved() const { return map_ || geometry_; }
  bool has_curved_cells() const;

  bool moves() const { return features_.has(Feature::moving_domain); }
  const UsedFeatures &features() const { return features_; }
  const Chart &chart() const { return chart_; }

  /// The whole grid of a box with so many cells, or one rank's part of it; or the geometry's mesh.
  Block block(Partition partition, int rank = 0) const;

  /// Whether the wall with that number lies on the axis of radial coordinates.
  bool is_axis(int wall) const;

  /// The outward speed of a wall of a box without Domain/Map.
  Formula wall_speed(const Wall &wall) const;

  Formula divergence(const std::vector<Formula> &vector) const;

  /// A formula that is given within one period, continued to all of space.
  Formula repeated(const Formula &formula) const;

  /// Where the point x, y, z of the box lies; nothing if the domain is the box itself.
  const std::optional<std::vector<Formula>> &map() const { return map_formulas_; }

  /// The uniform grid, or the case's pre-refined one.
  DomainMesh initial_mesh(const Block &block) const;

  /// Where that takes a point of the uniform grid.
  Point on_initial_grid(const Point &point) const;

  /// Adds the images of these nodes, at the start.
  DomainMesh place(Mesh flat) const;

  /// Renews the images after the flat nodes or the time have changed. In a geometry, it puts those
  /// on the boundary back on their walls.
  void bend(DomainMesh &mesh) const;

  /// Where points in the cells of a flat mesh lie in the domain, with those cells curved as the
  /// domain is. All ranks must call it together.
  std::vector<Point> images(const Mesh &flat, std::span<const CellPoint> points, double time) const;

  /// Where a point of the box lies in the domain, at some time or at the start.
  Point image(const Point &point, std::optional<double> time = {}) const;

  /// The same for a formula: its value at the image, as a function of the point of the box.
  Formula pull_back(const Formula &formula) const;

  /// The mean length of the grid lines in each direction.
  Point lengths() const;

  /// Refuses a map or an initial grid that folds this mesh.
  void check(const Settings &settings, const Block &block) const;

private:
  void read_map(const Settings &settings);
  void read_coordinates(const Settings &settings);
  void read_periods(const Settings &settings);

  int dimension_;
  double start_time_ = 0;
  std::shared_ptr<const Geometry> geometry_;
  Box box_;
  Chart chart_;
  UsedFeatures features_;
  std::array<std::vector<Formula>, sides.size()> corners_;
  bool is_bent_ = false; ///< by Domain/Map
  std::optional<std::vector<Formula>> map_formulas_;
  std::optional<CoefficientEvaluator> map_;
  std::optional<CoefficientEvaluator> initial_grid_;
};

/// For each direction of a box whose walls are periodic, the path of a key that says so. Refuses a
/// periodic wall opposite another kind.
std::map<int, std::string> periodic_directions(const Settings &settings);

/// Moves the nodes of `uniform` to where formulas take them. Throws a NumericalError that blames
/// `name` if they take a node off its wall; a miss by rounding errors is mended.
void place_nodes(const CoefficientEvaluator &positions, const std::string &name,
                 const Mesh &uniform, double time, Mesh &mesh);

} // namespace kinemesh::internal
