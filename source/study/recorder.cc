#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/limiter.h>
#include <kinemesh/study/recorder.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

constexpr std::size_t most_plotted_steps = 2000;
constexpr int most_paths = 70;
constexpr int points_per_path = 400;

/// Fronts in the plane are drawn at so many times, besides the last.
constexpr int drawn_fronts = 10;

/// Relative to the heat: a front's iteration leaves a thousandth of this.
constexpr double tolerated_defect = 1e-3;

Sight sight_of(const PlannedRun &run) {
  if (run.task != Task::solve)
    return {};
  const Scheme::Support &support = Registry<Scheme>::built_in(run.discretisation).support;
  if (!support.integrates_data)
    return {};
  const bool keeps_entropy = support.keeps_entropy(run.settings);
  return {!need_of_forest(run.settings), true, !run.degree || keeps_entropy, keeps_entropy};
}

} // namespace

Recorder::Recorder(const PlannedRun &run, const Equation &equation,
                   const UserQuantities &user_quantities, const std::filesystem::path &study_folder,
                   const std::vector<Point> &probes,
                   const std::vector<PublishedQuantity> &published)
    : result(run), task_(run.task), formats_(run.settings[formats_key]), probes_(probes),
      published_(published),
      reference_(task_ == Task::solve ? make_reference(run.settings) : nullptr),
      equation_(equation), user_quantities_(user_quantities),
      folder_(study_folder / run.directory, equation_, formats_), sight_(sight_of(run)) {
  result.published.resize(published.size());
}

void Recorder::keep(Archive &archive) {
  archive("folder", folder_, "at_start", at_start_);
  if (archive.has("warnings"))
    archive("warnings", result.warnings);
  archive.section("result", Archive::Keeper::first_rank, [&] {
    archive("output_seconds", result.seconds.output, "quantities", result.quantities, "drawings",
            result.drawings, "last_path_time", last_path_time_, "worst_defect", worst_defect_,
            "largest_term", largest_term_, "rows_seen", rows_seen_, "keep_every", keep_every_);
    keep_published(archive);
  });
}

// By name, as the list of quantities may have changed. Those of the final time are measured anew.
void Recorder::keep_published(Archive &archive) {
  const auto name_of = [&](const PublishedQuantity &quantity) {
    return quantity.name + quantity.place(result.dimension);
  };
  std::vector<std::string> names(published_.size());
  std::transform(published_.begin(), published_.end(), names.begin(), name_of);
  std::vector<std::optional<double>> values = result.published;
  archive("published_names", names, "published_values", values);
  for (std::size_t k = 0; k < published_.size(); ++k)
    if (const auto found = std::ranges::find(names, name_of(published_[k])); found != names.end())
      result.published[k] = values[found - names.begin()];
}

void Recorder::record_step(const Solution &solution, const Quantities &row) {
  result.quantities.fold(row);
  const Array user_values = user_quantities_.measure(solution);
  for (std::size_t k = 0; k < user_values.size(); ++k)
    if (!std::isfinite(user_values[k]) &&
        (solution.time > equation_.start_time || equation_.is_steady()))
      result.warnings.add(Doubt::undefined_quantity,
                          fmt::format("{} in {} has no finite value at t = {:.6g}; check its "
                                      "formula, and that its points are in the domain",
                                      user_quantities_.names()[k], user_quantities_path,
                                      solution.time));
  record_history(row, user_values);
  if (formats_.report && !equation_.is_steady() && !solution.detail)
    record_nodes(solution);
  if (formats_.report && !equation_.is_steady() && !result.has_resting_nodes())
    add_frame(solution.in_detail(), equation_.times(), result.drawings.film);
  if (const std::optional<double> supplied = row[reported::supplied]) {
    const double gained =
        row[reported::mass].value() - result.drawings.history.at(&reported::mass).front();
    worst_defect_ = std::max(worst_defect_, std::abs(gained - *supplied));
    largest_term_ =
        std::max({largest_term_, row[reported::mass_scale].value(), std::abs(*supplied)});
    result.quantities.set(reported::balance_defect,
                          worst_defect_ > 0 ? worst_defect_ / largest_term_ : 0);
  }
}

void Recorder::inspect(const Solution &solution, const Interval &bounds, const Quantities &row) {
  if (task_ == Task::solve && equation_.unknowns.is_system)
    inspect_fields(equation_, solution, result.warnings);
  if (task_ != Task::solve || equation_.has_several_fields())
    return;
  Warnings &warnings = result.warnings;
  const bool is_first = !at_start_;
  if (is_first)
    at_start_ = {row[reported::mass].value_or(0),
                 spread(solution.fields.front().support, solution.fields.front().values)};
  if (is_first || solution.time == equation_.end_time)
    inspect_data(equation_, solution, sight_, warnings);
  if (result[reported::balance_defect] > tolerated_defect)
    warnings.add(
        Doubt::open_balance,
        fmt::format(
            "by t = {:.6g} the heat misses what walls and sources supplied by {:.2g} of itself; "
            "use shorter steps, as by Time/Tolerance",
            solution.time, *result[reported::balance_defect]));
  if (!equation_.has_comparison_principle)
    return;
  inspect_bounds(equation_, solution, bounds, warnings);
  inspect_resolution(equation_, solution, (*at_start_)[1], warnings);
  if (!is_first)
    inspect_mass(equation_, solution, bounds, (*at_start_)[0], row[reported::mass].value_or(0),
                 warnings);
}

void Recorder::record_history(const Quantities &row, const Array &user_values) {
  if (formats_.csv)
    folder_.write_history(row, user_quantities_.names(), user_values);
  auto &history = result.drawings.history;
  std::vector<Array> &user_history = result.drawings.user_history;
  if (history[&reported::time].size() == most_plotted_steps) {
    const auto thin = [](Array &values) {
      for (std::size_t k = 0; 2 * k < values.size(); ++k)
        values[k] = values[2 * k];
      values.resize(values.size() / 2);
    };
    for (auto &[quantity, values] : history)
      thin(values);
    std::ranges::for_each(user_history, thin);
    keep_every_ *= 2;
  }
  if (rows_seen_++ % keep_every_ != 0)
    return;
  user_history.resize(user_values.size());
  for (std::size_t k = 0; k < user_values.size(); ++k)
    user_history[k].push_back(user_values[k]);
  for (const Quantities::Entry &entry : row.entries())
    if (!entry.quantity->history.heading.empty()) {
      history[entry.quantity].reserve(most_plotted_steps);
      history[entry.quantity].push_back(row[*entry.quantity].value());
    }
}

void Recorder::record_nodes(const Solution &solution) {
  const Mesh &mesh = solution.mesh;
  const bool is_line = mesh.dimension() == 1;
  if (solution.time - last_path_time_ <
      (*equation_.end_time - equation_.start_time) / (is_line ? points_per_path : drawn_fronts))
    return;
  last_path_time_ = solution.time;
  record_front_line(solution);
  const int cells = mesh.block.cells()[0];
  for (int node = 0; node <= cells && is_line; ++node)
    if (const long label = solution.node_labels.empty() ? node : solution.node_labels[node];
        label % (cells / most_paths + 1) == 0 || node == cells)
      result.drawings.node_paths[label].push_back(
          {mesh.x[0][mesh.block.offset({node})], solution.time});
}

// A free end needs none, as the nodes' paths show it.
void Recorder::record_front_line(const Solution &solution) {
  std::vector<FrontLine> &lines = result.drawings.front_lines;
  if (!solution.fronts.empty() && !equation_.has_free_end() &&
      (lines.empty() || lines.back().time < solution.time))
    lines.push_back({solution.time, front_line(solution)});
}

void Recorder::measure_published(const Solution &solution, bool is_final) {
  const double tolerance =
      same_time * (equation_.end_time.value_or(equation_.start_time) - equation_.start_time);
  for (std::size_t k = 0; k < published_.size(); ++k)
    if (published_[k].time ? std::abs(*published_[k].time - solution.time) <= tolerance : is_final)
      result.published[k] = measure(published_[k], equation_, solution);
}

void Recorder::record_state(const Solution &solution, const Array *size_errors, Occasion occasion,
                            bool wants_plot) {
  folder_.flush_history();
  if (occasion == Occasion::output && !probes_.empty())
    folder_.write_probes(solution, probes_);
  if (occasion == Occasion::output)
    measure_published(solution, false);
  if (occasion != Occasion::start && (formats_.csv || occasion == Occasion::failure))
    folder_.write_fronts(solution);
  if (task_ == Task::mesh_only)
    return record_mesh(solution, size_errors, wants_plot);
  if (formats_.vtu)
    folder_.write_solution(solution, reference_.get());
  if (formats_.report && wants_plot)
    draw_whole(solution);
}

std::vector<std::string> Recorder::complete(const Solution &solution) {
  if (task_ == Task::solve && formats_.report &&
      ranks::maximum(result.drawings.plots.empty() ? 0 : 1) == 0)
    draw_whole(solution);
  return folder_.complete(solution, reference_.get(), probes_);
}

void Recorder::draw_whole(const Solution &solution) {
  if (!solution.is_distributed())
    return draw_solution(solution, reference_.get());
  const int interval = overview_interval(solution.mesh.block);
  const Snapshot whole = gather(solution, interval);
  if (ranks::is_first()) {
    const ranks::Alone alone;
    draw_solution(whole, interval == 1 ? reference_.get() : nullptr);
  }
}

// An exact solution may be singular at the start. Only at the end is that an error.
void Recorder::draw_solution(const Solution &solution, Reference *reference) {
  try {
    result.drawings.plots.push_back(plot_solution(solution, equation_, reference));
  } catch (const NumericalError &) {
    result.drawings.plots.push_back(plot_solution(solution, equation_, nullptr));
  }
}

void Recorder::record_mesh(const Solution &solution, const Array *size_errors, bool wants_plot) {
  const Mesh &mesh = solution.mesh;
  MeshData data{{{solution.fields.front().name, solution.fields.front().values}}};
  if (size_errors != nullptr)
    data.cells.push_back({size_error_name, *size_errors});
  if (mesh.dimension() > 1) {
    const CellShapes shapes = cell_shapes(mesh);
    data.cells.insert(data.cells.end(),
                      {{"smallest_angle", shapes.angle}, {"aspect_ratio", shapes.aspect_ratio}});
    const double worst = maximum(mesh.block, mesh.block.cell_range(), entries(shapes.aspect_ratio));
    result.quantities.set(reported::max_aspect_ratio,
                          std::max(result[reported::max_aspect_ratio].value_or(1), worst));
  }
  if (formats_.vtu)
    folder_.write_mesh(solution, data);
  if (!formats_.report || !wants_plot)
    return;
  const int interval = overview_interval(mesh.block);
  for (NamedArray &measure : data.cells)
    measure.values = gather(mesh.block, measure.values, every(mesh.block, interval));
  const Mesh whole = gather(solution, interval).mesh;
  if (ranks::is_first()) {
    const ranks::Alone alone;
    result.drawings.plots.push_back(
        plot_quality(whole, equation_.domain.box(), solution.time, data.cells));
  }
}

void Recorder::measure_errors(const Solution &solution) {
  measure_published(solution, true);
  if (reference_) {
    if (const std::optional<double> error = largest_at_centres(solution, *reference_))
      result.quantities.set(reported::centre_error, *error);
    result.errors = distance(solution, *reference_);
    for (int k = 0; k < reference_->field_count() && equation_.unknowns.is_system; ++k)
      result.field_errors.emplace_back(
          solution.fields[k].name, k == 0 ? *result.errors : distance(solution, *reference_, k));
    const std::optional<Norms> nodal = nodal_distance(solution, *reference_);
    for (std::size_t k = 0; k < norm_members.size() && nodal; ++k)
      result.quantities.set(reported::nodal_errors[k], (*nodal).*norm_members[k]);
  }
}

void Recorder::measure_last_state(const Solution &solution) {
  for (const double value : user_quantities_.measure(solution))
    result.user_values.push_back({user_quantities_.names()[result.user_values.size()], value});
  record_front_line(solution);
  const std::vector<Point> fronts = solution.front_points();
  for (std::size_t k = 0; k < fronts.size() && result.dimension == 1; ++k)
    result.quantities.set(reported::fronts.at(k), fronts[k][0]);
  try {
    ranks::together([&] {
      if (task_ == Task::solve)
        equation_.measure(
            solution, result.failure ? Equation::Ending::stopped_early : Equation::Ending::reached,
            result.quantities);
      if (result.failure)
        return;
      measure_errors(solution);
      result.last_state.emplace(solution);
    });
  } catch (const NumericalError &error) {
    result.failure = std::string("the errors cannot be measured: ") + error.what();
  }
}

} // namespace kinemesh::internal
