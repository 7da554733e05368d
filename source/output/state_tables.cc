#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/state_tables.h>

namespace kinemesh::internal {
namespace {

class PointFile {
public:
  PointFile(const std::filesystem::path &path, const Solution &solution)
      : file_(path),
        dimension_(solution.mesh.block.topology() != nullptr ? 1 : solution.mesh.dimension()) {
    std::vector<std::string> indices = {"i", "j", "k"};
    indices.resize(dimension_);
    file_.write(csv_header(state_columns(indices, solution)));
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
  int dimension_; ///< of the indices
  Array row_;
  std::string line_;
};

void write_nodes(const std::filesystem::path &path, const Solution &solution) {
  PointFile file(path, solution);
  std::vector<NodeValues> columns = coordinates_of(solution.mesh);
  for (const Field &field : solution.fields)
    columns.push_back({field.support, field.values, field.degree});
  visit_whole_grid(solution.mesh.block, columns,
                   [&](const Index &i, std::span<const double> values) { file.add(i, values); });
  file.commit();
}

void write_cells(const std::filesystem::path &path, const Solution &solution) {
  PointFile file(path, solution);
  for_each_index(solution.mesh.block.cell_range(), [&](const Index &i) {
    const CellPoint centre{i, {0.5, 0.5, 0.5}};
    const Point place = position(solution.mesh, centre);
    Array values(place.begin(), place.begin() + solution.mesh.dimension());
    for (const Field &field : solution.fields)
      values.push_back(field.value(centre));
    file.add(i, values);
  });
  file.commit();
}

} // namespace

std::vector<std::string> state_columns(std::vector<std::string> first, const Solution &solution) {
  first.insert(first.end(), axis_names.begin(), axis_names.begin() + solution.mesh.dimension());
  for (const Field &field : solution.fields)
    first.push_back(field.name);
  return first;
}

void write_state_tables(const std::filesystem::path &folder, const Solution &solution) {
  const bool is_refined = solution.detail && solution.detail->mesh.block.whole_cell_count() >
                                                 solution.mesh.block.whole_cell_count();
  if (is_refined)
    return write_nodes(folder / "nodes.csv", gather(solution.in_detail(), 1));
  write_nodes(folder / "nodes.csv", solution);
  if (solution.fields.front().centring == Centring::cells)
    write_cells(folder / "cells.csv", solution);
}

} // namespace kinemesh::internal
