#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/mesh_formats.h>
#include <kinemesh/output/state_tables.h>
#include <kinemesh/study/front_measures.h>
#include <kinemesh/study/run_folder.h>

#include <cmath>

namespace kinemesh::internal {

RunFolder::RunFolder(std::filesystem::path folder, const Problem &problem, const Formats &formats)
    : folder_(std::move(folder)), problem_(problem), formats_(formats), series_(folder_),
      history_(folder_ / "history.csv"), probe_file_(folder_ / "probes.csv"),
      front_file_(folder_ / "front.csv") {}

// Writing comes first, so that nothing is removed from a folder that can take no results.
void RunFolder::prepare(const Settings &settings) {
  make_folder(folder_);
  write_file(folder_ / "case.prm", resolved_case(settings));
  for (CsvFile *const file : {&history_, &probe_file_, &front_file_})
    file->roll_back();
  series_.roll_back();
  remove_files(folder_, R"((nodes|cells)\.csv|mesh\.(msh|xyz))");
  ranks::agree();
}

void RunFolder::keep(Archive &archive) {
  archive(series_);
  archive.section(Archive::Keeper::first_rank,
                  [&] { archive(history_, probe_file_, front_file_); });
}

void RunFolder::write_history(const HistoryRow &row) {
  const auto for_each_column = [&](const auto &visit) {
    visit("t", row.time);
    visit("dt", row.step);
    visit("mass", row.mass);
    visit("min_jacobian", row.min_jacobian);
    visit("min_angle", row.min_angle);
    if (row.size_error) {
      visit("max_size_error", row.size_error->max);
      visit("rms_size_error", row.size_error->rms);
    }
    if (row.balance)
      visit("supplied", row.balance->supplied);
    if (row.divergence)
      visit("divergence", *row.divergence);
  };
  if (!history_.has_header()) {
    std::vector<std::string> names;
    for_each_column([&](const char *name, double) { names.emplace_back(name); });
    history_.add_header(names);
  }
  row_.clear();
  for_each_column([&](const char *, double value) { row_.push_back(value); });
  history_.add_row(row_);
}

void RunFolder::write_fronts(const Snapshot &snapshot) {
  for (const Point &point : front_points(problem_, snapshot)) {
    std::vector<std::string> columns = {"t", "x", "y"};
    columns.resize(1 + problem_.dimension);
    if (!front_file_.has_header())
      front_file_.add_header(columns);
    front_file_.add_row(std::span<const double>(std::array{snapshot.time, point[0], point[1]})
                            .first(columns.size()));
  }
  front_file_.flush();
}

void RunFolder::write_solution(const Snapshot &snapshot, Reference *reference) {
  const Field &first = snapshot.fields.front();
  Mesh lattice(first.lattice);
  place_lattice(snapshot.mesh, lattice);
  std::vector<NamedArray> data;
  for (const Field &field : snapshot.fields)
    data.push_back({field.name, field.values});
  if (reference != nullptr) {
    Array error = first.values;
    const Rows rows(lattice.block, lattice.block.node_range());
    try {
      for (Offset row = 0; row < rows.count; ++row)
        find_errors(
            *reference, arguments_at(lattice.x, rows.first(row), snapshot.time), rows.length,
            [&](int component, Offset i) {
              return snapshot.fields[component].values[rows.first(row) + i];
            },
            &error[rows.first(row)]);
    } catch (const NumericalError &) {
      std::fill(error.begin(), error.end(), NAN);
    }
    data.push_back({"error", std::move(error)});
  }
  series_.add(lattice, {data}, snapshot.time);
}

void RunFolder::write_probes(const Snapshot &snapshot, const std::vector<Point> &probes) {
  if (!probe_file_.has_header())
    probe_file_.add_header(state_columns({"t"}, snapshot));
  using Outside = FieldSampler::Outside;
  const std::span<const Point> points(probes.data(), ranks::is_first() ? probes.size() : 0);
  FieldSampler sampler(snapshot.mesh);
  std::vector<Array> columns;
  columns.reserve(snapshot.fields.size());
  for (const Field &field : snapshot.fields)
    columns.push_back(sampler.values(field, points,
                                     problem_.domain.is_curved() ? Outside::nan_unless_near_curve
                                                                 : Outside::nan));
  for (std::size_t k = 0; k < points.size(); ++k) {
    Array row = {snapshot.time};
    row.insert(row.end(), points[k].begin(), points[k].begin() + problem_.dimension);
    for (const Array &column : columns)
      row.push_back(column[k]);
    probe_file_.add_row(row);
  }
  probe_file_.flush();
}

void RunFolder::write_last_state(const Snapshot &snapshot, const RunResult &result) {
  history_.flush();
  if (formats_.csv || result.failure)
    write_state_tables(folder_, snapshot);
  if (formats_.msh)
    write_gmsh(folder_ / "mesh.msh", snapshot.mesh);
  if (formats_.plot3d)
    write_plot3d(folder_ / "mesh.xyz", snapshot.mesh);
}

} // namespace kinemesh::internal
