#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/system/node_formulas.h>

#include <boost/container/small_vector.hpp>
#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// A flux takes hundreds of operations, so fewer nodes are worth a thread than in a plain loop.
constexpr Offset nodes_per_piece = 1 << 12;

/// Relative to the largest value. Implicit stages are solved no better.
constexpr double tolerated_miss = 1e-10;

Formulas values_of(const std::vector<Requirement> &list) {
  Formulas values(list.size());
  std::ranges::transform(list, values.begin(), &Requirement::value);
  return values;
}

Range nodes_of(const Block &block, const Requirement &requirement) {
  return requirement.wall ? block.boundary_range(*requirement.wall) : block.node_range();
}

} // namespace

void Bindings::bind_positions(const VectorArray &x) {
  for (int d = 0; d < max_dimension; ++d)
    bind(coordinate(d), x[d].data());
}

void Bindings::bind_fields(const Arrays &fields) {
  for (int k = 0; k < std::min<Offset>(max_fields, std::ssize(fields)); ++k)
    bind(field_value(k), fields[k].data());
}

void Bindings::bind_fields(const Array &fields, Offset size) {
  for (int k = 0; k * size < std::ssize(fields); ++k)
    bind(field_value(k), &fields[k * size]);
}

void NodeFormulas::evaluate(const Bindings &bindings, const Block &block, const Range &range,
                            Arrays &results) const {
  run(bindings, block.offset(range.begin),
      block.offset({range.end[0] - 1, range.end[1] - 1, range.end[2] - 1}) + 1, block.size(),
      results);
}

void NodeFormulas::evaluate(const Bindings &bindings, Offset count, Arrays &results) const {
  run(bindings, 0, count, count, results);
}

void NodeFormulas::run(const Bindings &bindings, Offset first, Offset end, Offset size,
                       Arrays &results) const {
  results.resize(count_);
  for (Array &result : results)
    result.resize(size);
  parallel_for(end - first, nodes_per_piece, [&](Offset begin, Offset stop) {
    std::array<const double *, variable_count> rows = bindings.arrays;
    for (const double *&row : rows)
      row = row != nullptr ? row + first + begin : row;
    boost::container::small_vector<double *, 32> targets;
    for (Array &result : results)
      targets.push_back(&result[first + begin]);
    evaluator_.evaluate({{rows[0], rows[1], rows[2]},
                         bindings.time,
                         rows[static_cast<int>(Variable::u)],
                         rows.data()},
                        stop - begin, {targets.data(), targets.size()});
  });
}

Requirements::Requirements(std::vector<Requirement> list)
    : list_(std::move(list)), formulas_(values_of(list_)) {}

void Requirements::evaluate(const Mesh &mesh, const Arrays &state, double time) {
  Bindings bindings(time);
  bindings.bind_positions(mesh.x);
  bindings.bind_fields(state);
  formulas_.evaluate(bindings, mesh.block, mesh.block.node_range(), values_);
}

std::optional<double> Requirements::missed_floor(const Block &block, std::size_t k) const {
  using enum Requirement::Margin;
  const Range range = nodes_of(block, list_[k]);
  const double least = minimum(block, range, entries(values_[k]));
  double floor = list_[k].margin == positive ? std::numeric_limits<double>::min() : 0;
  if (least < 0 && list_[k].margin == rounding)
    floor = -tolerated_miss *
            maximum(block, range, [v = values_[k].data()](Offset i) { return std::abs(v[i]); });
  return least >= floor ? std::nullopt : std::optional(floor);
}

std::optional<Requirements::Breach> Requirements::first_breach(const Mesh &mesh,
                                                               const Arrays &state, double time) {
  evaluate(mesh, state, time);
  const Block &block = mesh.block;
  for (std::size_t k = 0; k < list_.size(); ++k) {
    if (!missed_floor(block, k))
      continue;
    const Range range = nodes_of(block, list_[k]);
    const auto miss = [&](Offset i) { return -values_[k][i]; };
    const bool has_nodes = block.owned(range).count() > 0;
    const Offset worst = position_of_maximum(block, has_nodes ? range : block.node_range(), miss);
    return Breach{list_[k],
                  mesh.describe_worst(worst, has_nodes ? miss(worst)
                                                       : -std::numeric_limits<double>::infinity())};
  }
  return std::nullopt;
}

void Requirements::enforce(const Mesh &mesh, const Arrays &state, double time) {
  if (const std::optional<Breach> breach = first_breach(mesh, state, time)) {
    const Requirement &broken = breach->requirement;
    throw NumericalError(fmt::format("{}{} at {}, t = {:.6g}",
                                     broken.key.empty() ? "" : broken.key + ": ", broken.complaint,
                                     breach->place, time));
  }
}

bool Requirements::flag_breaches(const Mesh &mesh, const Arrays &state, double time, Array &flags) {
  evaluate(mesh, state, time);
  bool has_any = false;
  for (std::size_t k = 0; k < list_.size(); ++k)
    if (const std::optional<double> floor = missed_floor(mesh.block, k)) {
      has_any = true;
      for_each(mesh.block, mesh.block.node_range(),
               [floor = *floor, v = values_[k].data(), flag = flags.data()](Offset i) {
                 flag[i] = v[i] >= floor ? flag[i] : 1;
               });
    }
  return has_any;
}

} // namespace kinemesh::internal
