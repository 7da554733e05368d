#include <kinemesh/equation/interior_condition.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::optional<Formula>> line_key(
    "Boundary/Held line", "", readers::unless("", readers::formula(Dependence::space)),
    "Optional: a formula whose zero set is a line inside the domain on which u is given. It "
    "must run through nodes, along a grid line or a diagonal.");
const Key<Formula> value_key("Boundary/Held value", "0", readers::formula(Dependence::space_time),
                             "u on that line.");

/// In cells: a node this near is on the line but for rounding.
constexpr double on_line = 1e-6;

/// Of Newton's method, from a node that is a small part of a cell away.
constexpr int projections = 3;

} // namespace

const std::string &InteriorCondition::key() {
  return line_key.path;
}

std::optional<InteriorCondition> InteriorCondition::read(const Settings &settings,
                                                         const Domain &domain) {
  if (const std::optional<Formula> line = settings[line_key])
    return InteriorCondition(domain, settings.dimension(), *line,
                             {value_key.path, settings[value_key]});
  settings.refuse_if_changed({value_key.path}, "this needs " + line_key.path);
  return std::nullopt;
}

InteriorCondition::InteriorCondition(const Domain &domain, int dimension, const Formula &line,
                                     Coefficient value)
    : domain_(domain), dimension_(dimension), level_(domain.pull_back(line)),
      value_(std::move(value)) {}

Point InteriorCondition::normal(const Point &point) const {
  Point gradient = level_.at(point).gradient;
  const double length = distance(gradient, {});
  for (double &component : gradient)
    component /= length;
  return gradient;
}

double InteriorCondition::distance_in_cells(const Block &block, const Point &point) const {
  const auto [value, gradient] = level_.at(point);
  double per_cell = 0;
  for (int d = 0; d < dimension_; ++d)
    per_cell += std::abs(gradient[d]) * domain_.box().length(d) / block.cells()[d];
  return value / per_cell;
}

bool InteriorCondition::holds(const Block &block, const Point &point) const {
  return std::abs(distance_in_cells(block, point)) < on_line;
}

Array InteriorCondition::distances(const Block &block) const {
  const Mesh mesh = domain_.initial_mesh(block).flat;
  Array result = block.make_array();
  for_each_index(block.node_range(), [&](const Index &index) {
    result[block.offset(index)] = distance_in_cells(block, mesh.node(block.offset(index)));
  });
  return result;
}

std::vector<Offset> InteriorCondition::nodes(const Block &block) const {
  const Array gaps = distances(block);
  std::vector<Offset> found;
  for_each_index(block.node_range(), [&](const Index &index) {
    if (std::abs(gaps[block.offset(index)]) < on_line)
      found.push_back(block.offset(index));
  });
  return found;
}

void InteriorCondition::check(const Settings &settings, const Block &block) const {
  const Text text = settings.text(line_key.path);
  const Array gaps = distances(block);
  for (int d = 0; d < dimension_; ++d)
    for_each_index(block.node_range().with(d, 0, block.cells()[d]), [&](const Index &index) {
      const Offset i = block.offset(index);
      const auto [low, high] = std::minmax(gaps[i], gaps[i + block.stride(d)]);
      if (low <= -on_line && high >= on_line)
        text.refuse(
            fmt::format("on {} cells this line passes between two nodes, near {}; choose the "
                        "cells so that it follows a grid line or a diagonal",
                        cells_label(block.cells(), dimension_),
                        domain_.initial_mesh(block).physical().describe_node(i)));
    });
  if (nodes(block).empty())
    text.refuse(
        "this formula does not change its sign in the domain; write the line as, say, x - y");
}

double InteriorCondition::restore(const std::vector<Offset> &nodes, Mesh &flat) const {
  const Block &block = flat.block;
  double farthest = 0;
  for (const Offset i : nodes) {
    const Index index = block.index(i);
    for (int k = 0; k < projections; ++k) {
      auto [value, gradient] = level_.at(flat.node(i));
      for (int d = 0; d < dimension_; ++d)
        if (index[d] == 0 || index[d] == block.cells()[d])
          gradient[d] = 0; // it stays on its wall
      const double square = std::pow(distance(gradient, {}), 2);
      for (int d = 0; d < dimension_ && square > 0; ++d) {
        const double shift = value * gradient[d] / square;
        flat.x[d][i] -= shift;
        farthest = std::max(farthest, std::abs(shift) * block.cells()[d] / domain_.box().length(d));
      }
    }
  }
  return farthest;
}

} // namespace kinemesh::internal
