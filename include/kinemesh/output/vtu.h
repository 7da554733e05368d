#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/grid/mesh.h>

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
  std::vector<int> velocity = {}; ///< the arrays at the nodes that are also written as one vector
};

/// solution.pvd with its .vtu files, which are compressed and in double precision. (deal.II's
/// DataOut rounds coordinates to single precision and repeats each node for every cell.) Several
/// ranks write a piece each, and a .pvtu. The index is complete after each addition.
class TimeSeries {
public:
  explicit TimeSeries(std::filesystem::path folder) : folder_(std::move(folder)) {}

  void add(const Mesh &mesh, const MeshData &data, double time);

  bool empty() const { return count_ == 0; }

  void keep(Archive &archive) { archive("entries", entries_, "count", count_); }

  /// Removes from the folder all times that this object has not added or loaded.
  void roll_back();

private:
  void write_index();

  std::filesystem::path folder_;
  std::string entries_;
  int count_ = 0;
};

} // namespace kinemesh::internal
