#include <kinemesh/base/ranks.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/scheme/given_field.h>
#include <kinemesh/simulation/setup.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// The stencils at a wall reach this many cells inwards.
constexpr int fewest_cells = Block::stencil_halo;
constexpr int most_cells = 100'000'000;

/// "64", "64, 48" or "64x48".
Index read_cells(const Text &text, const Scope &scope) {
  std::vector<Text> counts = text.split(',');
  const bool has_names =
      text.view().find_first_not_of("0123456789xX \t+-*/^().") != std::string_view::npos;
  if (counts.size() == 1 && !has_names)
    counts = text.split(text.view().find('X') == std::string_view::npos ? 'x' : 'X');
  if (counts.size() != 1 && std::ssize(counts) != scope.dimension())
    text.refuse(
        fmt::format("found {} cell counts, but Dimension = {}; give one, or one for each direction",
                    counts.size(), scope.dimension()));
  Index cells{};
  for (int d = 0; d < scope.dimension(); ++d)
    cells[d] =
        readers::integer(fewest_cells, most_cells)(counts[counts.size() == 1 ? 0 : d], scope);
  return cells;
}

std::vector<double> read_outputs(const Text &text, const Scope &scope) {
  constexpr std::size_t most_outputs = 100'000;
  if (const std::size_t count = text.split(',').size(); count > most_outputs)
    text.substr(0, 1).refuse(
        fmt::format("these are {} times, and a run may have {}; list fewer", count, most_outputs));
  return readers::reals()(text, scope);
}

const Key<std::vector<double>> outputs_key(
    "Time/Outputs", "", read_outputs,
    "Further times at which to write results. The end always is one; later times are dropped.");

} // namespace

const Key<Index> cells_key("Mesh/Cells", "64", read_cells,
                           "Cells in each direction, as 64, 48 or 64x48. One number serves all.");

const Key<std::vector<SchemeEntry>>
    shared_mesh_key("Scheme/Shared mesh", "", readers::list(Registry<Scheme>::reader()),
                    "Schemes that take the same steps on the very same mesh, which follows the "
                    "first one's solution. compare --shared-mesh sets this.");

std::vector<SchemeEntry> schemes_of(const Settings &settings, Task task) {
  if (task == Task::mesh_only)
    return {given_field()};
  std::vector<SchemeEntry> schemes = settings[shared_mesh_key];
  const SchemeEntry own = settings[scheme_key];
  if (std::ranges::none_of(schemes, [&](const auto &s) { return s.name == own.name; }))
    schemes.push_back(own);
  return schemes;
}

SchemeEntry discretisation_for(const SchemeEntry &scheme, Task task,
                               const Scheme::Context &context) {
  return task == Task::solve ? choose_discretisation(scheme, context) : scheme;
}

std::vector<double> output_times(const Settings &settings, const Equation &equation) {
  if (equation.is_steady())
    return {equation.start_time};
  std::vector<double> times = settings[outputs_key];
  // Times that differ from the end or from each other only by rounding are the same time.
  const double resolution = 1e-12 * (*equation.end_time - equation.start_time);
  std::erase_if(times, [&](double t) {
    return t < equation.start_time || t > *equation.end_time - resolution;
  });
  times.push_back(*equation.end_time);
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end(),
                          [&](double a, double b) { return b - a < resolution; }),
              times.end());
  return times;
}

Block own_block(const Settings &settings) {
  const Domain domain(settings);
  return domain.block(
      domain.geometry() != nullptr
          ? Partition()
          : Partition::among(ranks::count(), settings.dimension(), settings[cells_key]).value(),
      ranks::number());
}

} // namespace kinemesh::internal
