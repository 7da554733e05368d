#include <kinemesh/base/error.h>
#include <kinemesh/equation/admissibility.h>
#include <kinemesh/grid/loops.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to the entries, which may have been typed with few digits.
constexpr double rounding = 1e-9;

/// By dimension.
constexpr std::array sample_cells = {1021, 61, 13};
constexpr int sample_times = 7;

using Matrix = std::array<Point, max_dimension>;

/// By Sylvester's criterion, on all principal minors.
const char *fault_of(const Matrix &a, double size) {
  for (int i = 0; i < max_dimension; ++i)
    for (int j = 0; j < i; ++j)
      if (std::abs(a[i][j] - a[j][i]) > rounding * size)
        return "symmetric";
  Frame<3> scaled;
  for (int i = 0; i < max_dimension; ++i) {
    scaled.tangent[i] = (1 / size) * Vec<3>{a[i]};
    scaled.tangent[i][i] += rounding;
  }
  const auto &b = scaled.tangent;
  const bool is_definite =
      b[0][0] > 0 && b[0][0] * b[1][1] > b[0][1] * b[1][0] && scaled.jacobian() > 0;
  return is_definite ? nullptr : "positive semi-definite";
}

} // namespace

Admissibility::Admissibility(const Equation &equation)
    : equation_(equation), capacity_({equation.components.front().capacity}, equation.dimension),
      tensor_(equation.tensor, equation.dimension),
      varies_(equation.features.has(Feature::capacity) ||
              !std::ranges::all_of(equation.tensor, [](const Coefficient &entry) {
                return entry.formula.constant().has_value();
              })) {}

void Admissibility::check_capacity(const Mesh &mesh, const Array &u, double time) const {
  const Range nodes = mesh.block.node_range();
  Array values = u;
  capacity_.evaluate(mesh, nodes, time, u.data(), std::array{values.data()});
  for (const Offset i : mesh.block.offsets(mesh.block.owned(nodes)))
    if (values[i] <= 0)
      throw NumericalError(fmt::format("{} is {:.3g} at {}, u = {:.6g}, but must be positive",
                                       equation_.components.front().capacity.name, values[i],
                                       mesh.describe_node(i), u[i]));
}

void Admissibility::check_tensor(const Mesh &mesh, const Array &u, double time) const {
  const int dimension = mesh.dimension();
  std::vector<Array> entries(equation_.tensor.size(), mesh.block.make_array());
  std::vector<double *> results(entries.size());
  std::ranges::transform(entries, results.begin(), [](Array &values) { return values.data(); });
  tensor_.evaluate(mesh, mesh.block.node_range(), time, u.data(), results);
  double size = std::numeric_limits<double>::min();
  for (const Array &values : entries)
    size = std::max(size, largest_magnitude(values));

  for (const Offset i : mesh.block.offsets(mesh.block.owned(mesh.block.node_range()))) {
    Matrix a = {{{size, 0, 0}, {0, size, 0}, {0, 0, size}}};
    for (int k = 0; k < std::ssize(entries); ++k)
      a[k / dimension][k % dimension] = entries[k][i];
    const char *const lacking = fault_of(a, size);
    if (lacking == nullptr)
      continue;
    Array row(entries.size());
    std::ranges::transform(entries, row.begin(), [i](const Array &values) { return values[i]; });
    throw NumericalError(fmt::format(
        "{} is not {} at {}, t = {:.6g}, where its entries are {:.4g}; correct them",
        equation_.tensor.front().name, lacking, mesh.describe_node(i), time, fmt::join(row, "; ")));
  }
}

void Admissibility::check(const Mesh &mesh, const Array &u, double time) const {
  if (equation_.features.has(Feature::capacity))
    check_capacity(mesh, u, time);
  if (!equation_.tensor.empty())
    check_tensor(mesh, u, time);
}

void Admissibility::refuse_at_start(const Settings &settings) const {
  if (!varies_ && equation_.tensor.empty())
    return;
  const int cells = sample_cells[equation_.dimension - 1];
  DomainMesh mesh =
      equation_.domain.initial_mesh(Block(equation_.dimension, {cells, cells, cells}));
  Array u = mesh.flat.block.make_array();
  try {
    CoefficientEvaluator({equation_.components.front().initial}, equation_.dimension)
        .evaluate(mesh.physical(), mesh.flat.block.node_range(), mesh.time, nullptr,
                  std::array{u.data()});
    const bool is_known_later = tensor_.depends_on(Variable::t) &&
                                !tensor_.depends_on(Variable::u) && !equation_.domain.moves();
    for (int k = 0; k <= (is_known_later ? sample_times : 0); ++k)
      check(mesh.physical(), u, mesh.time + equation_.times().width() * k / sample_times);
  } catch (const NumericalError &error) {
    const std::string message = error.what();
    for (const Coefficient *const term :
         {&equation_.components.front().capacity, &equation_.components.front().diffusivity})
      if (message.starts_with(term->name))
        settings.text(term->name).refuse("this" + message.substr(term->name.size()));
    // The run reports an initial value that is not finite.
  }
}

} // namespace kinemesh::internal
