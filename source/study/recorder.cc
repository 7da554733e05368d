#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/simulation/step_control.h>
#include <kinemesh/study/recorder.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr std::size_t most_plotted_steps = 2000;

Formats read_formats(const Text &text, const Scope &) {
  Formats formats;
  const std::vector<Text> items = text.split(',');
  for (const Text &item : items) {
    constexpr std::array members = {&Formats::vtu, &Formats::csv, &Formats::report};
    const std::size_t position =
        readers::position_among(item, {"vtu", "csv", "report", "none"}, "format");
    if (position < members.size())
      formats.*members[position] = true;
    else if (items.size() > 1)
      item.refuse("'none' stands alone");
  }
  return formats;
}

/// `first`, then the coordinates, then the fields.
std::vector<std::string> columns_for(std::vector<std::string> first, const Snapshot &snapshot) {
  first.insert(first.end(), axis_names.begin(), axis_names.begin() + snapshot.mesh.dimension());
  for (const Field &field : snapshot.fields)
    first.push_back(field.name);
  return first;
}

} // namespace

const Key<Formats>
    formats_key("Output/Formats", "vtu, csv, report", read_formats,
                "Any of vtu, csv and report, or none. summary.json and probes are always written.");

Recorder::Recorder(const PlannedRun &run, const std::filesystem::path &study_folder,
                   const std::vector<Point> &probes)
    : folder_(study_folder / run.directory), formats_(run.settings[formats_key]), probes_(probes),
      reference_(make_reference(Problem(run.settings))), series_(folder_) {
  const Settings &settings = run.settings;
  result.number = run.number;
  result.directory = run.directory;
  result.series = run.series;
  result.scheme = settings[scheme_key].name;
  result.mover = settings[mover_key].name;
  result.dimension = settings.dimension();
  result.cells = settings[cells_key];
  result.step = settings[step_key];
  result.shared_mesh = schemes_of(settings).size() > 1;

  make_folder(folder_);
  // What an earlier run left here would pass for this one's.
  remove_files(folder_, R"(solution(-\d+\.vtu|\.pvd)|(nodes|probes|history)\.csv)");
  write_file(folder_ / "case.prm", resolved_case(settings));
  if (formats_.csv)
    history_.emplace(folder_ / "history.csv",
                     std::vector<std::string>{"t", "dt", "mass", "min_jacobian", "min_angle"});
}

void Recorder::record_step(const HistoryRow &row) {
  result.min_jacobian = std::min(result.min_jacobian.value_or(row.min_jacobian), row.min_jacobian);
  result.min_angle = std::min(result.min_angle.value_or(row.min_angle), row.min_angle);
  if (history_)
    history_->add_row(std::array{row.time, row.step, row.mass, row.min_jacobian, row.min_angle});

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

void Recorder::record_state(const Snapshot &snapshot, Occasion occasion, bool wants_still) {
  if (history_)
    history_->flush();
  if (occasion == Occasion::output && !probes_.empty())
    write_probes(snapshot);
  if (formats_.vtu)
    write_vtu(snapshot);
  if (!formats_.report || !wants_still)
    return;
  // An exact solution may be singular at the start. Only at the end is that an error, in finish().
  try {
    result.stills.emplace_back(snapshot, reference_.get());
  } catch (const NumericalError &) {
    result.stills.emplace_back(snapshot, nullptr);
  }
}

void Recorder::write_vtu(const Snapshot &snapshot) {
  const Field &first = snapshot.fields.front();
  Mesh lattice(first.lattice);
  place_lattice(snapshot.mesh, lattice);
  std::vector<NodeData> data;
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
  series_.add(lattice, data, snapshot.time);
}

void Recorder::write_probes(const Snapshot &snapshot) {
  if (!probe_file_)
    probe_file_.emplace(folder_ / "probes.csv", columns_for({"t"}, snapshot));
  Locator locator(snapshot.mesh);
  for (const Point &point : probes_) {
    Array row = {snapshot.time};
    row.insert(row.end(), point.begin(), point.begin() + result.dimension);
    const std::optional<CellPoint> found = locator.find(point);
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
      row.push_back(field.values[field.lattice.offset(
          {field.degree * i[0], field.degree * i[1], field.degree * i[2]})]);
    file.add_row(row);
  });
  file.flush();
}

void Recorder::finish(Snapshot snapshot) {
  if (history_)
    history_->flush();
  if (formats_.csv || result.failure)
    write_nodes(snapshot);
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
