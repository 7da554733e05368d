#include <kinemesh/grid/loops.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/state_tables.h>

namespace kinemesh::internal {
namespace {

void write_points(const std::filesystem::path &path, const Snapshot &snapshot, Centring centring) {
  const Mesh &mesh = snapshot.mesh;
  const bool at_nodes = centring == Centring::lattice;
  std::vector<std::string> indices = {"i", "j", "k"};
  indices.resize(mesh.dimension());
  CsvFile file(path, state_columns(indices, snapshot));
  Array row;
  for_each_index(at_nodes ? mesh.block.node_range() : mesh.block.cell_range(), [&](const Index &i) {
    const CellPoint centre{i, {0.5, 0.5, 0.5}};
    const Point place = at_nodes ? mesh.node(mesh.block.offset(i)) : position(mesh, centre);
    row.assign(i.begin(), i.begin() + mesh.dimension());
    row.insert(row.end(), place.begin(), place.begin() + mesh.dimension());
    for (const Field &field : snapshot.fields)
      row.push_back(at_nodes ? field.values[field.lattice.offset(scaled(i, field.degree))]
                             : field.value(centre));
    file.add_row(row);
  });
  file.flush();
}

} // namespace

std::vector<std::string> state_columns(std::vector<std::string> first, const Snapshot &snapshot) {
  first.insert(first.end(), axis_names.begin(), axis_names.begin() + snapshot.mesh.dimension());
  for (const Field &field : snapshot.fields)
    first.push_back(field.name);
  return first;
}

void write_state_tables(const std::filesystem::path &folder, const Snapshot &snapshot) {
  write_points(folder / "nodes.csv", snapshot, Centring::lattice);
  if (snapshot.fields.front().centring == Centring::cells)
    write_points(folder / "cells.csv", snapshot, Centring::cells);
}

} // namespace kinemesh::internal
