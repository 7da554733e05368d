#pragma once

#include <kinemesh/base/point.h>

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// What a Gmsh file says of a mesh of quadrilaterals or hexahedra.
struct GmshMesh {
  struct Element {
    std::vector<int> nodes;  ///< their places in the list of nodes, in Gmsh's order
    int entity;              ///< the curve, surface or volume of the model
    std::vector<int> groups; ///< the physical ones
    int line;                ///< of the file
  };

  std::string file;
  int dimension = 0;
  std::vector<Point> nodes = {};
  std::vector<Element> cells = {};
  std::vector<Element> faces = {};            ///< the elements of one dimension less
  std::map<int, std::string> face_names = {}; ///< of their physical groups
};

/// Reads the text formats 2.2 and 4.1. deal.II's GridIn is not used: it drops the physical names,
/// and cannot say where a file is wrong.
GmshMesh read_gmsh(const std::filesystem::path &path);

/// The same for the text of a file, which `file` names in messages.
GmshMesh parse_gmsh(const std::string &text, const std::string &file);

} // namespace kinemesh::internal
