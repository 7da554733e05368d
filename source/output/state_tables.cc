#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/state_tables.h>

namespace kinemesh::internal {
namespace {

class PointFile {
public:
  PointFile(const std::filesystem::path &path, const Snapshot &snapshot)
      : file_(path), dimension_(snapshot.mesh.dimension()) {
    std::vector<std::string> indices = {"i", "j", "k"};
    indices.resize(dimension_);
    file_.write(csv_header(state_columns(indices, snapshot)));
  }

  void add(const Index &i, std::span<const double> values) {
    row_.assign(i.begin(), i.begin() + dimension_);
    row_.insert(row_.end(), values.begin(), values.end());
    format_csv_row(row_, line_);
    file_.write(line_);
  }

  void commit() { file_.commit(); }

private:
  NewFile file_;
  int dimension_;
  Array row_;
  std::string line_;
};

void write_nodes(const std::filesystem::path &path, const Snapshot &snapshot) {
  PointFile file(path, snapshot);
  std::vector<NodeValues> columns = coordinates_of(snapshot.mesh);
  for (const Field &field : snapshot.fields)
    columns.push_back({field.lattice, field.values, field.degree});
  visit_whole_grid(snapshot.mesh.block, columns,
                   [&](const Index &i, std::span<const double> values) { file.add(i, values); });
  file.commit();
}

void write_cells(const std::filesystem::path &path, const Snapshot &snapshot) {
  PointFile file(path, snapshot);
  for_each_index(snapshot.mesh.block.cell_range(), [&](const Index &i) {
    const CellPoint centre{i, {0.5, 0.5, 0.5}};
    const Point place = position(snapshot.mesh, centre);
    Array values(place.begin(), place.begin() + snapshot.mesh.dimension());
    for (const Field &field : snapshot.fields)
      values.push_back(field.value(centre));
    file.add(i, values);
  });
  file.commit();
}

} // namespace

std::vector<std::string> state_columns(std::vector<std::string> first, const Snapshot &snapshot) {
  first.insert(first.end(), axis_names.begin(), axis_names.begin() + snapshot.mesh.dimension());
  for (const Field &field : snapshot.fields)
    first.push_back(field.name);
  return first;
}

void write_state_tables(const std::filesystem::path &folder, const Snapshot &snapshot) {
  write_nodes(folder / "nodes.csv", snapshot);
  if (snapshot.fields.front().centring == Centring::cells)
    write_cells(folder / "cells.csv", snapshot);
}

} // namespace kinemesh::internal
