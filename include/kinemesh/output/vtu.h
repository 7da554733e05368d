#pragma once

#include <kinemesh/grid/field.h>

#include <filesystem>
#include <vector>

namespace kinemesh::internal {

/// Values at the nodes or in the cells of a mesh, in its layout.
struct NamedArray {
  std::string name;
  Array values;
};

struct MeshData {
  std::vector<NamedArray> nodes;
  std::vector<NamedArray> cells = {};
};

/// An unstructured grid in VTK's XML format, compressed and in double precision. (deal.II's DataOut
/// rounds coordinates to single precision and repeats each node for every cell.)
void write_vtu(const std::filesystem::path &path, const Mesh &mesh, const MeshData &data,
               double time);

/// solution.pvd with its .vtu files. The index is complete after each addition.
class TimeSeries {
public:
  explicit TimeSeries(std::filesystem::path folder) : folder_(std::move(folder)) {}

  void add(const Mesh &mesh, const MeshData &data, double time);

private:
  std::filesystem::path folder_;
  std::string entries_;
  int count_ = 0;
};

} // namespace kinemesh::internal
