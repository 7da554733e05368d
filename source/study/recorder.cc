#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/study/front_measures.h>
#include <kinemesh/study/recorder.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr std::size_t most_plotted_steps = 2000;
constexpr int most_paths = 70;
constexpr int points_per_path = 400;

/// Fronts in the plane are drawn at so many times, besides the last.
constexpr int drawn_fronts = 10;

Polyline in_the_plane(const std::vector<Point> &points) {
  Polyline line;
  for (const Point &point : points)
    line.push_back({point[0], point[1]});
  return line;
}

} // namespace

Recorder::Recorder(const PlannedRun &run, const std::filesystem::path &study_folder,
                   const std::vector<Point> &probes,
                   const std::vector<PublishedQuantity> &published)
    : task_(run.task), formats_(run.settings[formats_key]), probes_(probes), published_(published),
      reference_(task_ == Task::solve ? make_reference(run.settings) : nullptr),
      problem_(run.settings), folder_(study_folder / run.directory, problem_, formats_) {
  const Settings &settings = run.settings;
  result.published.resize(published.size());
  result.number = run.number;
  result.directory = run.directory;
  result.series = run.series;
  result.scheme = task_ == Task::solve ? settings[scheme_key].name : "none";
  result.mover = settings[mover_key].name;
  result.dimension = settings.dimension();
  result.cells = settings[cells_key];
  result.step = settings[step_key];
  result.shared_mesh = schemes_of(settings, task_).size() > 1;
}

void Recorder::keep(Archive &archive) {
  archive(folder_);
  archive.section(Archive::Keeper::first_rank, [&] {
    archive(result, last_path_time_, worst_defect_, largest_term_, rows_seen_, keep_every_);
    keep_paths(archive);
    keep_published(archive);
  });
}

void Recorder::keep_paths(Archive &archive) {
  std::vector<long> labels;
  labels.reserve(paths_.size());
  for (const auto &entry : paths_)
    labels.push_back(entry.first);
  archive(labels);
  for (const long label : labels)
    archive(paths_[label]);
}

// By name, as the list of quantities may have changed. Those of the final time are measured anew.
void Recorder::keep_published(Archive &archive) {
  const auto name_of = [&](const PublishedQuantity &quantity) {
    return quantity.name + quantity.place(result.dimension);
  };
  std::vector<std::string> names(published_.size());
  std::transform(published_.begin(), published_.end(), names.begin(), name_of);
  std::vector<std::optional<double>> values = result.published;
  archive(names, values);
  for (std::size_t k = 0; k < published_.size(); ++k)
    if (const auto found = std::find(names.begin(), names.end(), name_of(published_[k]));
        found != names.end())
      result.published[k] = values[found - names.begin()];
}

void Recorder::record_step(const HistoryRow &row) {
  result.min_jacobian = std::min(result.min_jacobian.value_or(row.min_jacobian), row.min_jacobian);
  result.min_angle = std::min(result.min_angle.value_or(row.min_angle), row.min_angle);
  const SizeError error = row.size_error.value_or(SizeError{});
  if (const SizeError worst = result.size_error.value_or(error); row.size_error)
    result.size_error = {std::max(worst.max, error.max), std::max(worst.rms, error.rms)};
  if (row.balance) {
    const double initial = result.history.empty() ? row.mass : result.history.front().mass;
    worst_defect_ = std::max(worst_defect_, std::abs(row.mass - initial - row.balance->supplied));
    largest_term_ = std::max({largest_term_, row.balance->scale, std::abs(row.balance->supplied)});
    result.balance_defect = worst_defect_ > 0 ? worst_defect_ / largest_term_ : 0;
  }
  result.divergence =
      problem_.is_steady() ? row.divergence : std::max(result.divergence, row.divergence);
  if (formats_.csv)
    folder_.write_history(row);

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

void Recorder::record_nodes(const Mesh &mesh, double time, std::span<const long> labels,
                            const std::optional<PhaseLayout> &phases) {
  const bool is_line = mesh.dimension() == 1;
  if (!formats_.report || (!is_line && !phases) || problem_.is_steady() ||
      time - last_path_time_ <
          (*problem_.end_time - problem_.start_time) / (is_line ? points_per_path : drawn_fronts))
    return;
  last_path_time_ = time;
  if (phases)
    result.front_lines.push_back(
        {time, in_the_plane(front_points(problem_, {time, mesh, {}, phases}))});
  const int cells = mesh.block.cells()[0];
  for (int node = 0; node <= cells && is_line; ++node)
    if (const long label = labels.empty() ? node : labels[node];
        label % (cells / most_paths + 1) == 0 || node == cells)
      paths_[label].push_back({mesh.x[0][mesh.block.offset({node})], time});
}

void Recorder::measure_published(const Snapshot &snapshot, bool is_final) {
  const double tolerance =
      same_time * (problem_.end_time.value_or(problem_.start_time) - problem_.start_time);
  for (std::size_t k = 0; k < published_.size(); ++k)
    if (published_[k].time ? std::abs(*published_[k].time - snapshot.time) <= tolerance : is_final)
      result.published[k] = measure(published_[k], problem_, snapshot);
}

void Recorder::measure_front(const Snapshot &snapshot) {
  const std::vector<Point> front = front_points(problem_, snapshot);
  for (std::size_t k = 0; k < front.size() && result.dimension == 1; ++k)
    result.fronts.push_back(front[k][0]);
  if (!snapshot.phases)
    return;
  result.solid_fraction = solid_fraction(snapshot);
  if (result.front_lines.empty() || result.front_lines.back().time < snapshot.time)
    result.front_lines.push_back({snapshot.time, in_the_plane(front)});
}

void Recorder::record_state(const Snapshot &snapshot, const Array *size_errors, Occasion occasion,
                            bool wants_still) {
  folder_.flush_history();
  if (occasion == Occasion::output && !probes_.empty())
    folder_.write_probes(snapshot, probes_);
  if (occasion == Occasion::output)
    measure_published(snapshot, false);
  if (occasion != Occasion::start && (formats_.csv || occasion == Occasion::failure))
    folder_.write_fronts(snapshot);
  if (task_ == Task::mesh_only)
    return record_mesh(snapshot, size_errors, wants_still);
  if (formats_.vtu)
    folder_.write_solution(snapshot, reference_.get());
  if (!formats_.report || !wants_still)
    return;
  if (!snapshot.mesh.block.is_part())
    return draw_solution(snapshot, reference_.get());
  const int interval = overview_interval(snapshot.mesh.block);
  const Snapshot whole = gather(snapshot, interval);
  if (ranks::is_first()) {
    const ranks::Alone alone;
    draw_solution(whole, interval == 1 ? reference_.get() : nullptr);
  }
}

// An exact solution may be singular at the start. Only at the end is that an error.
void Recorder::draw_solution(const Snapshot &snapshot, Reference *reference) {
  try {
    result.stills.push_back(solution_still(snapshot, problem_, reference));
  } catch (const NumericalError &) {
    result.stills.push_back(solution_still(snapshot, problem_, nullptr));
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
    folder_.write_mesh(snapshot, data);
  if (!formats_.report || !wants_still)
    return;
  const int interval = overview_interval(mesh.block);
  for (NamedArray &measure : data.cells)
    measure.values = gather(mesh.block, measure.values, every(mesh.block, interval));
  const Mesh whole = gather(snapshot, interval).mesh;
  if (ranks::is_first()) {
    const ranks::Alone alone;
    result.stills.push_back(quality_still(whole, problem_.domain.box(), snapshot.time, data.cells));
  }
}

void Recorder::measure_errors(const Snapshot &snapshot) {
  measure_published(snapshot, true);
  if (snapshot.is_flow())
    result.vortex = main_vortex(snapshot);
  if (problem_.stefan && problem_.stefan->exact_front)
    for (const double error : front_errors(problem_, snapshot))
      result.front_error = std::max(result.front_error.value_or(0), std::abs(error));
  if (reference_) {
    result.centre_error = largest_at_centres(snapshot, *reference_);
    result.errors = distance(snapshot, *reference_);
  }
}

void Recorder::measure_last_state(Snapshot snapshot) {
  for (auto &entry : paths_)
    result.node_paths.push_back(std::move(entry.second));
  measure_front(snapshot);
  if (result.failure)
    return;
  try {
    ranks::together([&] { measure_errors(snapshot); });
    result.last_state = std::move(snapshot);
  } catch (const NumericalError &error) {
    result.failure = std::string("the errors cannot be measured: ") + error.what();
  }
}

} // namespace kinemesh::internal
