#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/feature_monitor.h>

#include <cmath>

namespace kinemesh::internal {

namespace {

const Key<double> strength_key("Mesh/Monitor/Strength", "2", readers::real(0, 1000),
                               "The node density is 1 + strength * m / mean(m), for a feature m.");
const Key<std::optional<double>> cap_key("Mesh/Monitor/Cap", "auto",
                                         readers::unless("auto", readers::real(1, 1e6)),
                                         "The largest node density, relative to the least. auto is "
                                         "30, or 3 where D jumps with u or c has a narrow peak.",
                                         "30");

/// Whether c changes tenfold within a small part of the values that u may well take.
bool has_latent_heat(const Equation &equation) {
  constexpr double contrast = 10;
  constexpr double narrow = 20; // in its own scales, the width of those values
  constexpr int places = 9;
  const Component &u = equation.components.front();
  if (!u.capacity.depends_on(Variable::u))
    return false;
  const Interval data = range_of_data(u, equation.domain, equation.times(), &u.initial.formula);
  const double reach = data.width() >= 0 ? data.width() + data.magnitude() : 0;
  const Encloser capacity({equation.domain.pull_back(u.capacity.formula)});
  const Box &box = equation.domain.box();
  Region region;
  region.t() = {equation.start_time, equation.start_time};
  region.u() = reach > 0 ? Interval{data.lower - reach, data.upper + reach} : Interval::whole();
  for (int k = 0; k < places; ++k) {
    for (int d = 0; d < equation.dimension; ++d)
      region.axes[d].lower = region.axes[d].upper =
          box.lower[d] + box.length(d) * (k + 0.5) / places;
    const Enclosure found = capacity(region);
    if ((found.jumps || found.kinks || found.steepness > narrow) &&
        std::isfinite(found.range.upper) && found.range.lower > 0 &&
        found.range.upper > contrast * found.range.lower)
      return true;
  }
  return false;
}

/// In melting, be it by a jump of D or a peak of c, the front is a jump that no mesh resolves. It
/// takes some steps to pass each node, so a finer mesh costs as much as it gains.
double cap_of(const Monitor::Context &context) {
  const bool melts = jumps_with_u(context.equation.components.front().diffusivity.formula) ||
                     has_latent_heat(context.equation);
  return context.settings[cap_key].value_or(melts ? 3 : 30);
}
const Key<std::optional<int>>
    smoothing_key("Mesh/Monitor/Smoothing", "auto",
                  readers::unless("auto", readers::integer(0, 1000)),
                  "Passes of the filter (1, 2, 1) / 4 over the density. auto depends on the type.");

const Key<double> grading_key("Mesh/Monitor/Grading", "1.5", readers::real(1, 1e6),
                              "The largest ratio of the densities at neighbouring nodes.");

/// Relative to max |u|: a solution that varies less is flat but for rounding and solver errors.
constexpr double relative_noise = 1e-8;

/// Among several fields, one that varies by this part of its size has half the weight. Fields whose
/// weights add up to less than the second figure leave the mesh nearly uniform.
constexpr double faint_variation = 1e-3;
constexpr double faintest_weight = 1e-3;

/// Raises g until it falls by at most `ratio` from one node to the next. Cells that grow faster
/// than that are inaccurate, and fold where the growth is oblique to the grid.
void limit_own_grading(const Block &block, double ratio, Array &g) {
  const double decay = 1 / ratio;
  double *const v = g.data();
  for_each_row(block, block.node_range(), [=](Offset first, Offset length) {
    for (Offset i = first + 1; i < first + length; ++i)
      v[i] = greater(v[i], decay * v[i - 1]);
    for (Offset i = first + length - 2; i >= first; --i)
      v[i] = greater(v[i], decay * v[i + 1]);
  });
  for (int d = 1; d < block.dimension(); ++d) {
    const int last = block.cells()[d];
    for (const int sense : {1, -1})
      for (int k = 1; k <= last; ++k) {
        const int layer = sense > 0 ? k : last - k;
        for_each(block, block.node_range().with(d, layer, layer + 1),
                 [=, back = -sense * block.stride(d)](Offset i) {
                   v[i] = greater(v[i], decay * v[i + back]);
                 });
      }
  }
}

void limit_unstructured_grading(const Topology &topology, double ratio, Array &g) {
  for (bool rises = true; std::exchange(rises, false);)
    for (const auto &[a, b] : topology.edges)
      if (const double least = std::max(g[a], g[b]) / ratio; std::min(g[a], g[b]) < least) {
        (g[a] < g[b] ? g[a] : g[b]) = least;
        rises = true;
      }
}

/// What one rank raises may raise its neighbours' values in turn.
void limit_grading(const Block &block, double ratio, Array &g, Array &before) {
  if (block.topology() != nullptr)
    return limit_unstructured_grading(*block.topology(), ratio, g);
  share_overlap(block, g);
  limit_own_grading(block, ratio, g);
  for (bool rises = block.is_part(); rises;) {
    share_overlap(block, g);
    before = g;
    limit_own_grading(block, ratio, g);
    rises = maximum(block, block.node_range(), [g = g.data(), before = before.data()](Offset i) {
              return g[i] - before[i];
            }) > 0;
  }
  share_overlap(block, g);
}

} // namespace

FeatureMonitor::FeatureMonitor(const Context &context, int smoothing)
    : Monitor(context), strength_(context.settings[strength_key]), cap_(cap_of(context)),
      grading_(context.settings[grading_key]),
      smoothing_(context.settings[smoothing_key].value_or(context.is_coarse_level ? smoothing / 2
                                                                                  : smoothing)),
      scratch_(context.block.make_array()) {
  if (context.equation.unknowns.is_system && watched_signals(context).size() > 1) {
    logarithm_.emplace("log g", 1, context.block);
    for (const int number : watched_signals(context)) {
      const auto &[value, size] = context.equation.signals[number];
      signals_.push_back({{{"a field that the mesh follows", value}, context.block},
                          {{"the size of a field", size}, context.block}});
    }
  }
  // In a curved domain the box's directions are not those of the gradient's components.
  const Domain &domain = context.equation.domain;
  if (domain.is_curved())
    return;
  for (int d = 0; d < max_dimension; ++d)
    axis_weights_[d] =
        d < context.block.dimension() ? domain.box().length(d) / context.block.whole_cells()[d] : 0;
  const double widest = std::ranges::max(axis_weights_);
  for (double &weight : axis_weights_)
    weight /= widest;
}

void FeatureMonitor::differentiate(const Mesh &mesh, const Array &values,
                                   VectorArray &gradient) const {
  node_gradient(mesh, values, gradient);
  for (int d = 0; d < mesh.dimension(); ++d)
    if (axis_weights_[d] != 1)
      for_all(gradient[d],
              [weight = axis_weights_[d], v = gradient[d].data()](Offset i) { v[i] *= weight; });
}

double FeatureMonitor::mean(const Mesh &mesh, const Array &values) {
  const double total = integrate(mesh, values, scratch_);
  return total / sum(mesh.block, mesh.block.cell_range(), entries(scratch_));
}

void FeatureMonitor::to_density(Array &values) const {
  for_all(values, [v = values.data()](Offset i) { v[i] += 1; });
}

const Field &FeatureMonitor::watched(const Solution &solution) {
  if (!logarithm_)
    return Monitor::watched(solution);
  const Mesh &mesh = solution.mesh;
  const Block &block = mesh.block;
  Array at_nodes = block.make_array();
  const auto field = [&](int number) -> const Array & {
    solution.fields[number].copy_to_nodes(block, at_nodes);
    return at_nodes;
  };
  Array &all = logarithm_->values;
  all.resize(block.size());
  Array values = block.make_array();
  for (Signal &signal : signals_) {
    signal.size.evaluate(mesh, field, solution.time, values);
    const double size =
        std::max(largest_magnitude(block, values), std::numeric_limits<double>::min());
    signal.value.evaluate(mesh, field, solution.time, values);
    std::ranges::transform(values, std::back_inserter(all),
                           [size](double value) { return value / size; });
  }
  density_of_signals(mesh, std::span(all).subspan(block.size()), values);
  for_each(block, block.node_range(), [logarithm = all.data(), g = values.data()](Offset i) {
    logarithm[i] = std::log(g[i]);
  });
  return *logarithm_;
}

// Each signal's feature counts over its own mean, as with van Dam and Zegeling. So a weak contact
// gets its share of the nodes beside a strong shock.
void FeatureMonitor::density_of_signals(const Mesh &mesh, std::span<const double> signals,
                                        Array &g) {
  const Block &block = mesh.block;
  fill(g, 0);
  Array values = g;
  Array feature = g;
  double weights = faintest_weight;
  for (Offset first = 0; first < std::ssize(signals); first += block.size()) {
    std::copy_n(&signals[first], values.size(), values.begin());
    const double range = spread(block, values);
    if (range <= relative_noise)
      continue;
    measure(mesh, values, range, feature);
    const double weight = range / (range + faint_variation);
    if (const double own_mean = mean(mesh, feature); own_mean > 0)
      add(g, weight / own_mean, feature);
    weights += weight;
  }
  finish(block, weights, g);
}

void FeatureMonitor::density(const Mesh &mesh, const Array &u, double, Array &g) {
  if (std::ssize(u) > mesh.block.size())
    return density_of_signals(mesh, u, g);
  if (logarithm_)
    return for_each(mesh.block, mesh.block.node_range(),
                    [g = g.data(), u = u.data()](Offset i) { g[i] = std::exp(u[i]); });
  const Block &block = mesh.block;
  const double highest = maximum(block, block.node_range(), entries(u));
  const double lowest = minimum(block, block.node_range(), entries(u));
  if (highest - lowest <= relative_noise * std::max(highest, -lowest))
    return fill(g, 1);
  measure(mesh, u, highest - lowest, g);

  finish(block, mean(mesh, g), g);
}

void FeatureMonitor::finish(const Block &block, double mean, Array &g) {
  for_all(g,
          [factor = mean > 0 ? strength_ / mean : 0, g = g.data()](Offset i) { g[i] *= factor; });
  to_density(g);
  for_all(g, [cap = cap_, g = g.data()](Offset i) { g[i] = lesser(g[i], cap); });
  smooth(block, smoothing_, g, scratch_);
  limit_grading(block, grading_, g, scratch_);
}

} // namespace kinemesh::internal
