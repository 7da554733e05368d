#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/mesh_formats.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/output/state_tables.h>

#include <fmt/ranges.h>

#include <cmath>

namespace kinemesh::internal {

namespace {

Formats read_formats(const Text &text, const Scope &) {
  Formats formats;
  const std::vector<Text> items = text.split(',');
  for (const Text &item : items) {
    constexpr std::array members = {&Formats::vtu, &Formats::csv, &Formats::report, &Formats::msh,
                                    &Formats::plot3d};
    const std::size_t position =
        readers::position_among(item, {"vtu", "csv", "report", "msh", "plot3d", "none"}, "format");
    if (position < members.size())
      formats.*members[position] = true;
    else if (items.size() > 1)
      item.refuse("'none' stands alone");
  }
  return formats;
}

} // namespace

const Key<Formats>
    formats_key("Output/Formats", "vtu, csv, report", read_formats,
                "Any of vtu, csv, report, and msh and plot3d for the last mesh; or none. 'kinemesh "
                "mesh' writes all by default. summary.json and probes are always written.");

RunFolder::RunFolder(std::filesystem::path folder, const Equation &equation, const Formats &formats)
    : folder_(std::move(folder)), equation_(equation), formats_(formats), series_(folder_),
      history_(folder_ / "history.csv"), probe_file_(folder_ / "probes.csv"),
      front_file_(folder_ / "front.csv") {}

// Writing comes first, so that nothing is removed from a folder that can take no results.
std::vector<std::string> RunFolder::prepare(const Settings &settings) {
  std::vector<std::string> warnings;
  make_folder(folder_);
  write_case(folder_, settings);
  for (CsvFile *const file : {&history_, &probe_file_, &front_file_})
    if (const std::optional<std::string> warning = file->roll_back())
      warnings.push_back(*warning);
  series_.roll_back();
  remove_files(folder_, R"((nodes|cells)\.csv|mesh\.(msh|xyz))");
  ranks::agree();
  return warnings;
}

// The file ends with these points if it has them.
bool RunFolder::has_probes(const Solution &solution, const std::vector<Point> &probes) const {
  std::vector<std::string> rows;
  std::ifstream file(folder_ / "probes.csv");
  for (std::string row; ranks::is_first() && std::getline(file, row);)
    rows.push_back(row);
  const auto is_at = [&](const Point &point, const std::string &row) {
    return row.starts_with(
        fmt::format("{},{},", solution.time,
                    fmt::join(point.begin(), point.begin() + equation_.dimension, ",")));
  };
  return ranks::maximum(rows.size() > probes.size() &&
                                std::equal(probes.rbegin(), probes.rend(), rows.rbegin(), is_at)
                            ? 1
                            : 0) > 0;
}

std::vector<std::string> RunFolder::complete(const Solution &solution, Reference *reference,
                                             const std::vector<Point> &probes) {
  std::vector<std::string> names;
  const auto lacks = [&](bool is_wanted, const char *name) {
    std::error_code ignored;
    const bool is_missing =
        is_wanted &&
        ranks::maximum(
            ranks::is_first() && !std::filesystem::exists(folder_ / name, ignored) ? 1 : 0) > 0;
    if (is_missing)
      names.emplace_back(name);
    return is_missing;
  };
  if (!probes.empty() && !has_probes(solution, probes)) {
    probe_file_.roll_back();
    write_probes(solution, probes);
    names.emplace_back("probes.csv");
  }
  if (!series_.empty())
    series_.roll_back(); // mends an index that was cut off
  if (series_.empty() && lacks(formats_.vtu, "solution.pvd"))
    write_solution(solution, reference);
  if (lacks(formats_.csv, "nodes.csv"))
    write_state_tables(folder_, solution);
  if (lacks(formats_.msh, "mesh.msh"))
    write_gmsh(folder_ / "mesh.msh", solution.mesh, equation_.domain.geometry());
  if (lacks(formats_.plot3d, "mesh.xyz"))
    write_plot3d(folder_ / "mesh.xyz", solution.mesh);
  return names;
}

void RunFolder::keep(Archive &archive) {
  archive("series", series_);
  archive.section("tables", Archive::Keeper::first_rank, [&] {
    archive("history", history_, "probes", probe_file_, "front", front_file_);
  });
}

void RunFolder::write_history(const Quantities &row, const std::vector<std::string> &names,
                              const Array &values) {
  std::vector<std::string> headings;
  row_.clear();
  for (const Quantity *column : history_columns_)
    if (const std::optional<double> value = row[*column];
        value && std::ranges::count(names, column->history.heading) == 0) {
      row_.push_back(*value);
      if (!history_.has_header())
        headings.push_back(column->history.heading);
    }
  row_.insert(row_.end(), values.begin(), values.end());
  if (!history_.has_header()) {
    headings.insert(headings.end(), names.begin(), names.end());
    history_.add_header(headings);
  }
  history_.add_row(row_);
}

void RunFolder::write_fronts(const Solution &solution) {
  for (const Point &point : solution.front_points()) {
    std::vector<std::string> columns = {"t", "x", "y"};
    columns.resize(1 + equation_.dimension);
    if (!front_file_.has_header())
      front_file_.add_header(columns);
    front_file_.add_row(std::span<const double>(std::array{solution.time, point[0], point[1]})
                            .first(columns.size()));
  }
  front_file_.flush();
}

void RunFolder::write_solution(const Solution &solution, Reference *reference) {
  if (solution.detail)
    return write_solution(solution.in_detail(), reference);
  const Field &first = solution.fields.front();
  Mesh support(first.support);
  place_support_points(solution.mesh, support);
  std::vector<NamedArray> data;
  for (const Field &field : solution.fields)
    data.push_back({field.name, field.values});
  if (reference != nullptr) {
    Array error = first.values;
    const Rows rows(support.block, support.block.node_range());
    try {
      for (Offset row = 0; row < rows.count; ++row)
        find_errors(
            *reference, arguments_at(support.x, rows.first(row), solution.time), rows.length,
            [&](int component, Offset i) {
              return solution.fields[component].values[rows.first(row) + i];
            },
            &error[rows.first(row)]);
    } catch (const NumericalError &) {
      std::ranges::fill(error, NAN);
    }
    data.push_back({"error", std::move(error)});
  }
  series_.add(support, {data, {}, equation_.velocity_fields}, solution.time);
}

void RunFolder::write_probes(const Solution &solution, const std::vector<Point> &probes) {
  if (!probe_file_.has_header())
    probe_file_.add_header(state_columns({"t"}, solution));

  const std::span<const Point> points(probes.data(), ranks::is_first() ? probes.size() : 0);
  const Solution fine = solution.in_detail();
  FieldSampler sampler(fine.mesh);
  std::vector<Array> columns;
  columns.reserve(solution.fields.size());
  for (const Field &field : fine.fields)
    columns.push_back(sampler.values(field, points,
                                     equation_.domain.is_curved() ? Outside::nan_unless_near_curve
                                                                  : Outside::nan));
  for (std::size_t k = 0; k < points.size(); ++k) {
    Array row = {solution.time};
    row.insert(row.end(), points[k].begin(), points[k].begin() + equation_.dimension);
    for (const Array &column : columns)
      row.push_back(column[k]);
    probe_file_.add_row(row);
  }
  probe_file_.flush();
}

void RunFolder::write_last_state(const Solution &solution, const RunResult &result) {
  history_.flush();
  if (formats_.csv || result.failure)
    write_state_tables(folder_, solution);
  if (formats_.msh)
    write_gmsh(folder_ / "mesh.msh", solution.mesh, equation_.domain.geometry());
  if (formats_.plot3d)
    write_plot3d(folder_ / "mesh.xyz", solution.mesh);
}

} // namespace kinemesh::internal
