#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/automatic.h>
#include <kinemesh/mover/signal_monitor.h>

#include <cmath>

namespace kinemesh::internal {

namespace {

const Key<std::optional<double>>
    strength_key("Mesh/Monitor/Strength", "auto", readers::unless("auto", readers::real(0, 1000)),
                 "How strongly features attract the nodes; auto is 2, or what the mover auto "
                 "picks. For a feature m, the node "
                 "density is 1 + strength * m / mean(m).",
                 "2");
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
bool melts(const Equation &equation) {
  return jumps_with_u(equation.components.front().diffusivity.formula) || has_latent_heat(equation);
}
double strength_of(const Monitor::Context &context) {
  const std::optional<MoverChoice> choice = automatic_choice(context.equation, context.settings);
  return choice && choice->strength ? *choice->strength
                                    : context.settings[strength_key].value_or(default_strength);
}

const Key<std::optional<int>>
    smoothing_key("Mesh/Monitor/Smoothing", "auto",
                  readers::unless("auto", readers::integer(0, 1000)),
                  "Passes of the filter (1, 2, 1) / 4 over the density. auto depends on the type.");

const Key<std::optional<double>>
    grading_key("Mesh/Monitor/Grading", "auto", readers::unless("auto", readers::real(1, 1e6)),
                "The largest ratio of the densities at neighbouring nodes. auto is 1.5, but no "
                "limit for the type hessian.",
                "1.5");

/// Relative to max |u|: a solution that varies less is flat but for rounding and solver errors.
constexpr double relative_noise = 1e-8;

/// Among several fields, one that varies by this part of its size has half the weight. Fields whose
/// weights add up to less than the second figure leave the mesh nearly uniform.
constexpr double faint_variation = 1e-3;
constexpr double faintest_weight = 1e-3;

} // namespace

bool has_waves(const Equation &equation) {
  return !equation.is_steady() &&
         (equation.unknowns.is_system ||
          std::ranges::any_of(equation.components.front().flux, [](const Coefficient &flux) {
            return !flux.formula.is_affine_in(Variable::u);
          }));
}

bool flickers(const Equation &equation) {
  return has_waves(equation) && (equation.dimension == 1 || equation.unknowns.is_system);
}

bool is_cap_firm(const Monitor::Context &context) {
  return context.settings[cap_key] || melts(context.equation);
}

std::optional<double> given_strength(const Settings &settings) {
  return settings[strength_key];
}

bool is_monitor_tuned(const Settings &settings) {
  return settings[strength_key] || settings[cap_key];
}

SignalMonitor::SignalMonitor(const Context &context, int smoothing)
    : Monitor(context), strength_(strength_of(context)),
      cap_(context.settings[cap_key].value_or(melts(context.equation) ? 3 : 30)),
      grading_(context.settings[grading_key]),
      smoothing_(context.settings[smoothing_key].value_or(context.is_coarse_level ? smoothing / 2
                                                                                  : smoothing)) {
  if (!context.equation.unknowns.is_system || watched_signals(context).size() == 1)
    return;
  logarithm_.emplace("log g", 1, context.block);
  for (const int number : watched_signals(context)) {
    const auto &[value, size] = context.equation.signals[number];
    signals_.push_back({{{"a field that the mesh follows", value}, context.block},
                        {{"the size of a field", size}, context.block}});
  }
}

const Field &SignalMonitor::watched(const Solution &solution) {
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
  for (Formulas &signal : signals_) {
    signal.size.evaluate(mesh, field, solution.time, values);
    const double size =
        std::max(largest_magnitude(block, values), std::numeric_limits<double>::min());
    signal.value.evaluate(mesh, field, solution.time, values);
    std::ranges::transform(values, std::back_inserter(all),
                           [size](double value) { return value / size; });
  }
  density_of(mesh, Array(all.begin() + block.size(), all.end()), solution.time, values);
  for_each(block, block.node_range(), [logarithm = all.data(), g = values.data()](Offset i) {
    logarithm[i] = std::log(g[i]);
  });
  return *logarithm_;
}

bool SignalMonitor::is_logarithm(const Array &u) const {
  return logarithm_ && std::ssize(u) == logarithm_->support.size();
}

void SignalMonitor::density(const Mesh &mesh, const Array &u, double time, Array &g) {
  if (is_logarithm(u))
    for_each(mesh.block, mesh.block.node_range(),
             [g = g.data(), u = u.data()](Offset i) { g[i] = std::exp(u[i]); });
  else
    density_of(mesh, u, time, g);
}

double SignalMonitor::for_each_signal(const Block &block, const Array &u,
                                      FunctionRef<void(const Signal &)> visit) const {
  if (!logarithm_) {
    const Interval range = range_of(block, u);
    if (range.width() > relative_noise * range.magnitude())
      visit({u, range.width(), range.magnitude(), 1});
    return 1;
  }
  Array values = block.make_array();
  double weights = faintest_weight;
  for (Offset first = 0; first < std::ssize(u); first += block.size()) {
    std::copy_n(&u[first], values.size(), values.begin());
    const double range = spread(block, values);
    if (range <= relative_noise)
      continue;
    const double weight = range / (range + faint_variation);
    visit({values, range, 1, weight});
    weights += weight;
  }
  return weights;
}

} // namespace kinemesh::internal
