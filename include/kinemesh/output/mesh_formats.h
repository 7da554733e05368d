#pragma once

#include <kinemesh/equation/geometry.h>

#include <filesystem>

// Meshes for other codes, as text with full precision.
namespace kinemesh::internal {

/// Gmsh's format 2.2. The walls X min, X max, Y min, ... are the physical groups 1, 2, 3, ..., and
/// the cells are group 7. If the mesh is that of a geometry, its walls keep their groups.
void write_gmsh(const std::filesystem::path &path, const Mesh &mesh,
                const Geometry *geometry = nullptr);

/// One block of a multi-block Plot3D grid, always with three coordinates.
void write_plot3d(const std::filesystem::path &path, const Mesh &mesh);

} // namespace kinemesh::internal
