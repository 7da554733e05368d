#pragma once

#include <kinemesh/equation/coefficients.h>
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
};

constexpr const char *initial_grid_path = "Mesh/Initial grid";

class Geometry;

extern const Key<std::filesystem::path> mesh_file_key;
extern const Key<int> refinements_key;

/// A box, perhaps bent by a map, and the grid from which a mesh starts in it; or a geometry with an
/// unstructured mesh, and the box that holds it.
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

  /// The uniform grid, or the case's pre-refined one.
  DomainMesh initial_mesh(const Block &block) const;

  /// Adds the images of these nodes.
  DomainMesh place(Mesh flat) const;

  /// Renews the images after the flat nodes have moved. In a geometry, it puts those on the
  /// boundary
  /// back on their walls.
  void bend(DomainMesh &mesh) const;

  /// Where points in the cells of a flat mesh lie in the domain, with those cells curved as the
  /// domain is. All ranks must call it together.
  std::vector<Point> images(const Mesh &flat, std::span<const CellPoint> points) const;

  /// Where a point of the box lies in the domain.
  Point image(const Point &point) const;

  /// The same for a formula: its value at the image, as a function of the point of the box.
  Formula pull_back(const Formula &formula) const;

  /// The mean length of the grid lines in each direction.
  Point lengths() const;

  /// Refuses a map or an initial grid that folds this mesh.
  void check(const Settings &settings, const Block &block) const;

private:
  int dimension_;
  std::shared_ptr<const Geometry> geometry_;
  Box box_;
  std::optional<std::vector<Formula>> map_formulas_;
  std::optional<CoefficientEvaluator> map_;
  std::optional<CoefficientEvaluator> initial_grid_;
};

/// Moves the nodes of `uniform` to where formulas take them. Throws a NumericalError that blames
/// `name` if they take a node off its wall; a miss by rounding errors is mended.
void place_nodes(const CoefficientEvaluator &positions, const std::string &name,
                 const Mesh &uniform, double time, Mesh &mesh);

} // namespace kinemesh::internal
