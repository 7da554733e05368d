#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/mesh_formats.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/study/recorder.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr std::size_t most_plotted_steps = 2000;
constexpr int most_paths = 70;
constexpr int points_per_path = 400;

/// The last two only with a mover that aims at a size.
constexpr std::array history_columns = {
    "t", "dt", "mass", "min_jacobian", "min_angle", "max_size_error", "rms_size_error"};

/// `first`, then the coordinates, then the fields.
std::vector<std::string> columns_for(std::vector<std::string> first, const Snapshot &snapshot) {
  first.insert(first.end(), axis_names.begin(), axis_names.begin() + snapshot.mesh.dimension());
  for (const Field &field : snapshot.fields)
    first.push_back(field.name);
  return first;
}

} // namespace

Recorder::Recorder(const PlannedRun &run, const std::filesystem::path &study_folder,
                   const std::vector<Point> &probes)
    : folder_(study_folder / run.directory), task_(run.task), formats_(run.settings[formats_key]),
      probes_(probes), reference_(task_ == Task::solve ? make_reference(run.settings) : nullptr),
      problem_(run.settings), series_(folder_) {
  const Settings &settings = run.settings;
  result.number = run.number;
  result.directory = run.directory;
  result.series = run.series;
  result.scheme = task_ == Task::solve ? settings[scheme_key].name : "none";
  result.mover = settings[mover_key].name;
  result.dimension = settings.dimension();
  result.cells = settings[cells_key];
  result.step = settings[step_key];
  result.shared_mesh = schemes_of(settings, task_).size() > 1;

  make_folder(folder_);
  // What an earlier run left here would pass for this one's.
  remove_files(folder_,
               R"(solution(-\d+\.vtu|\.pvd)|(nodes|probes|front|history)\.csv|mesh\.(msh|xyz))");
  write_file(folder_ / "case.prm", resolved_case(settings));
}

void Recorder::record_step(const HistoryRow &row) {
  result.min_jacobian = std::min(result.min_jacobian.value_or(row.min_jacobian), row.min_jacobian);
  result.min_angle = std::min(result.min_angle.value_or(row.min_angle), row.min_angle);
  const SizeError error = row.size_error.value_or(SizeError{});
  if (const SizeError worst = result.size_error.value_or(error); row.size_error)
    result.size_error = {std::max(worst.max, error.max), std::max(worst.rms, error.rms)};
  if (formats_.csv) {
    const std::size_t count = history_columns.size() - (row.size_error ? 0 : 2);
    if (!history_)
      history_.emplace(
          folder_ / "history.csv",
          std::vector<std::string>(history_columns.begin(), history_columns.begin() + count));
    const std::array values = {row.time,      row.step,  row.mass, row.min_jacobian,
                               row.min_angle, error.max, error.rms};
    history_->add_row(std::span(values).first(count));
  }

  std::vector<HistoryRow> &kept = result.history;
  kept.reserve(most_plotted_steps);
  if (kept.size() == most_plotted_steps) {
    for (std::size_t k = 0; 2 * k < most_plotted_steps; ++k)
      kept[k] = kept[2 * k];
    kept.resize(most_plotted_steps / 2);
    keep_every_ *= 2;
  }
  if (rows_seen_++ % keep_every_ == 0)
    kept.push_back(row);
}

void Recorder::record_nodes(const Mesh &mesh, double time, std::span<const long> labels) {
  if (!formats_.report || mesh.dimension() > 1 || problem_.is_steady() ||
      time - last_path_time_ < (*problem_.end_time - problem_.start_time) / points_per_path)
    return;
  last_path_time_ = time;
  const int cells = mesh.block.cells()[0];
  for (int node = 0; node <= cells; ++node)
    if (const long label = labels.empty() ? node : labels[node];
        label % (cells / most_paths + 1) == 0 || node == cells)
      paths_[label].push_back({mesh.x[0][mesh.block.offset({node})], time});
}

void Recorder::write_fronts(const Snapshot &snapshot, Occasion occasion) {
  const Block &block = snapshot.mesh.block;
  result.fronts.clear();
  for (const BoundaryCondition &condition : problem_.boundary)
    if (condition.kind == BoundaryKind::free)
      result.fronts.push_back(
          snapshot.mesh.x[0][block.offset(block.wall_range(condition.wall).begin)]);
  if (result.fronts.empty() || !formats_.csv || occasion != Occasion::output)
    return;
  if (!front_file_)
    front_file_.emplace(folder_ / "front.csv", std::vector<std::string>{"t", "x"});
  for (const double x : result.fronts)
    front_file_->add_row(std::array{snapshot.time, x});
  front_file_->flush();
}

void Recorder::record_state(const Snapshot &snapshot, const Array *size_errors, Occasion occasion,
                            bool wants_still) {
  if (history_)
    history_->flush();
  if (occasion == Occasion::output && !probes_.empty())
    write_probes(snapshot);
  write_fronts(snapshot, occasion);
  if (task_ == Task::mesh_only)
    return record_mesh(snapshot, size_errors, wants_still);
  if (formats_.vtu)
    write_vtu(snapshot);
  if (!formats_.report || !wants_still)
    return;
  // An exact solution may be singular at the start. Only at the end is that an error, in finish().
  try {
    result.stills.push_back(solution_still(snapshot, problem_.domain.box(), reference_.get()));
  } catch (const NumericalError &) {
    result.stills.push_back(solution_still(snapshot, problem_.domain.box(), nullptr));
  }
}

void Recorder::record_mesh(const Snapshot &snapshot, const Array *size_errors, bool wants_still) {
  const Mesh &mesh = snapshot.mesh;
  MeshData data{{{snapshot.fields.front().name, snapshot.fields.front().values}}};
  if (size_errors != nullptr)
    data.cells.push_back({size_error_name, *size_errors});
  if (mesh.dimension() > 1) {
    const CellShapes shapes = cell_shapes(mesh);
    data.cells.insert(data.cells.end(),
                      {{"smallest_angle", shapes.angle}, {"aspect_ratio", shapes.aspect_ratio}});
    result.max_aspect_ratio =
        std::max(result.max_aspect_ratio.value_or(1),
                 maximum(mesh.block, mesh.block.cell_range(), entries(shapes.aspect_ratio)));
  }
  if (formats_.vtu)
    series_.add(mesh, data, snapshot.time);
  if (formats_.report && wants_still)
    result.stills.push_back(quality_still(mesh, problem_.domain.box(), snapshot.time, data.cells));
}

void Recorder::write_vtu(const Snapshot &snapshot) {
  const Field &first = snapshot.fields.front();
  Mesh lattice(first.lattice);
  place_lattice(snapshot.mesh, lattice);
  std::vector<NamedArray> data;
  for (const Field &field : snapshot.fields)
    data.push_back({field.name, field.values});
  if (reference_) {
    Array error = first.values;
    const Rows rows(lattice.block, lattice.block.node_range());
    try {
      for (Offset row = 0; row < rows.count; ++row)
        reference_->evaluate(arguments_at(lattice.x, rows.first(row), snapshot.time), rows.length,
                             &error[rows.first(row)]);
    } catch (const NumericalError &) {
      std::fill(error.begin(), error.end(), NAN);
    }
    std::transform(first.values.begin(), first.values.end(), error.begin(), error.begin(),
                   std::minus());
    data.push_back({"error", std::move(error)});
  }
  series_.add(lattice, {data}, snapshot.time);
}

void Recorder::write_probes(const Snapshot &snapshot) {
  if (!probe_file_)
    probe_file_.emplace(folder_ / "probes.csv", columns_for({"t"}, snapshot));
  Locator locator(snapshot.mesh);
  for (const Point &point : probes_) {
    Array row = {snapshot.time};
    row.insert(row.end(), point.begin(), point.begin() + result.dimension);
    const std::optional<CellPoint> found =
        problem_.domain.is_curved() ? locator.find_near_curve(point) : locator.find(point);
    for (const Field &field : snapshot.fields)
      row.push_back(found ? field.value(*found) : NAN);
    probe_file_->add_row(row);
  }
  probe_file_->flush();
}

void Recorder::write_nodes(const Snapshot &snapshot) const {
  std::vector<std::string> indices = {"i", "j", "k"};
  indices.resize(result.dimension);
  CsvFile file(folder_ / "nodes.csv", columns_for(indices, snapshot));
  Array row;
  for_each_index(snapshot.mesh.block.node_range(), [&](const Index &i) {
    const Point node = snapshot.mesh.node(snapshot.mesh.block.offset(i));
    row.assign(i.begin(), i.begin() + result.dimension);
    row.insert(row.end(), node.begin(), node.begin() + result.dimension);
    for (const Field &field : snapshot.fields)
      row.push_back(field.values[field.lattice.offset(scaled(i, field.degree))]);
    file.add_row(row);
  });
  file.flush();
}

void Recorder::finish(Snapshot snapshot) {
  if (history_)
    history_->flush();
  for (auto &entry : paths_)
    result.node_paths.push_back(std::move(entry.second));
  if (formats_.csv || result.failure)
    write_nodes(snapshot);
  if (formats_.msh)
    write_file(folder_ / "mesh.msh", gmsh_text(snapshot.mesh));
  if (formats_.plot3d)
    write_file(folder_ / "mesh.xyz", plot3d_text(snapshot.mesh));
  if (result.failure)
    return;
  try {
    if (reference_)
      result.errors = distance(snapshot, *reference_);
    result.last_state = std::move(snapshot);
  } catch (const NumericalError &error) {
    result.failure = std::string("the errors cannot be measured: ") + error.what();
  }
}

} // namespace kinemesh::internal
