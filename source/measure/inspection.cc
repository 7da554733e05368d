// Warnings of what a solution itself shows.

#include "finding.h"

#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/measure/inspection.h>
#include <kinemesh/measure/norms.h>
#include <kinemesh/time/first_step.h>

namespace kinemesh::internal {
namespace {

// Relative to the range of u.
constexpr double tolerated_overshoot = 0.005;
/// A tanh front with this jump is two and a half cells wide, and a Gaussian with this fall on both
/// sides of its top is three and a half at half its height.
constexpr double steepest_front = 0.4;
constexpr double sharpest_peak = 0.2;
/// Where nothing is carried along, the error of a layer stays within it.
constexpr double steepest_layer = 0.75;
/// Such places matter once they hold this part of the integral of |u - mean u|; for fronts, of the
/// most that it could be.
constexpr double tolerated_share = 0.015;
/// A reaction front is moved by what happens within it, however thin it is, and sticks to the grid
/// sooner.
constexpr double steepest_reaction_front = 0.3;
/// What is left of a range that has decayed, or of |u|, may be noise.
constexpr double remembered_range = 0.02;
constexpr double noise = 1e-6;

constexpr double tolerated_loss = 0.01;

/// The volume that a point stands for.
double volume_at(const Mesh &mesh, const Field &u, Offset point, double spacing) {
  if (mesh.block.topology() != nullptr)
    return std::pow(spacing, mesh.dimension());
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    return frame_at<dim>(mesh, cell_point_of(mesh, u, point)).jacobian() / std::pow(u.degree, dim);
  });
}

/// Whether the solution would be smooth on a fine enough mesh.
bool should_be_smooth(const Equation &equation) {
  const Component &u = equation.scalar();
  if (!u.diffusivity.is_zero())
    return true;
  Region region = region_of(equation.domain);
  region.t() = equation.times();
  const auto jumps = [&](const Coefficient &data) {
    return Encloser({equation.domain.pull_back(data.formula)})(region).jumps;
  };
  return !jumps(u.initial) && std::ranges::none_of(u.local_terms(), jumps) &&
         std::ranges::all_of(
             u.flux, [](const Coefficient &f) { return f.formula.is_affine_in(Variable::u); });
}

/// A front that runs into an unstable state is pulled by its leading edge, which decays over the
/// length sqrt(D / S'). Cells that are longer than that let it run ahead, once their error has had
/// the time to grow.
void inspect_leading_edge(const Equation &equation, const Solution &solution, Warnings &warnings) {
  constexpr double longest_cell = 1.5;
  constexpr double fewest_foldings = 12;
  constexpr double near_unstable_state = 0.05;
  const double range = spread(solution.fields.front().support, solution.fields.front().values);
  const Field &u = solution.fields.front();
  const Component &terms = equation.scalar();
  const Formula &capacity = terms.capacity.formula;
  const Evaluator evaluator({terms.source.formula / capacity,
                             terms.source.slope().formula / capacity,
                             terms.diffusivity.formula / capacity});
  Finding worst;
  for_each_triple(u, [&](Offset before, Offset node, Offset after) {
    const Point x = place_of(solution.mesh, u, node);
    double source = 0;
    double growth = 0;
    double diffusivity = 0;
    evaluator.evaluate({{x.data(), &x[1], &x[2]}, solution.time, &u.values[node]}, 1,
                       std::array{&source, &growth, &diffusivity});
    if (diffusivity > 0 && growth * (solution.time - equation.start_time) > fewest_foldings &&
        std::abs(source) < near_unstable_state * growth * range)
      worst.offer(
          0.5 * distance(place_of(solution.mesh, u, before), place_of(solution.mesh, u, after)) *
              std::sqrt(growth / diffusivity),
          x);
  });
  const std::string place = worst.agree(equation.dimension);
  if (worst.severity > longest_cell)
    warnings.add(Doubt::unresolved_solution,
                 fmt::format("where u grows from an unstable state, at {}{}, a cell is {:.1f} "
                             "times the length of the "
                             "front's leading edge, so the front may have the wrong speed; use "
                             "more cells, on a fixed mesh",
                             place, when(equation, solution), worst.severity));
}

/// Whether the mass can neither pass a wall nor be made.
bool is_closed(const Equation &equation, const Interval &values) {
  const Component &u = equation.scalar();
  if (!u.source.is_zero() || equation.interior || equation.domain.is_curved() ||
      equation.features.has(Feature::capacity))
    return false;
  const auto largest = [&](const Formula &formula, std::optional<Wall> wall) {
    Region region = region_of(equation.domain, wall);
    region.t() = equation.times();
    region.u() = values;
    return largest_value(Encloser({Formula::call("abs", {formula})}), region, 0);
  };
  const auto cancel = [&](const Formula &a, const Formula &b, std::optional<Wall> wall) {
    return largest(a + b, wall) <= noise * (largest(a, {}) + largest(b, {}));
  };
  std::vector<Formula> velocity(u.velocity.size());
  std::ranges::transform(u.velocity, velocity.begin(), &Coefficient::formula);
  const Formula along = velocity[0].derivative(Variable::x);
  return cancel(along, equation.domain.divergence(velocity) - along, {}) &&
         std::ranges::all_of(u.boundary, [&](const BoundaryCondition &condition) {
           const Wall &wall = condition.wall;
           const BoundaryKind kind = condition.kind;
           const Formula &data = condition.data.formula;
           const Formula inflow = kind == BoundaryKind::derivative ? u.diffusivity.formula * data
                                  : kind == BoundaryKind::flux     ? data
                                                                   : 0;
           const Formula carried =
               kind == BoundaryKind::flux ? 0 : -wall.outward() * u.flux[wall.direction].formula;
           return kind == BoundaryKind::free || kind == BoundaryKind::periodic ||
                  ((kind != BoundaryKind::value || u.diffusivity.is_zero()) &&
                   (kind != BoundaryKind::derivative || u.anisotropy.empty()) &&
                   cancel(velocity[wall.direction], 0, wall) && cancel(carried, inflow, wall));
         });
}

} // namespace

void inspect_bounds(const Equation &equation, const Solution &solution, const Interval &bounds,
                    Warnings &warnings) {
  const Solution fine = solution.in_detail();
  const Field &u = fine.fields.front();
  Finding worst;
  Interval found;
  for (const Offset i : u.support.offsets(u.support.owned(u.support.node_range()))) {
    found.include(u.values[i]);
    if (const double excess = std::max(u.values[i] - bounds.upper, bounds.lower - u.values[i]);
        excess > worst.severity)
      worst.offer(excess, place_of(fine.mesh, u, i));
  }
  found = {-ranks::maximum(-found.lower), ranks::maximum(found.upper)};
  const std::string place = worst.agree(solution.mesh.dimension());
  if (worst.severity >
      tolerated_overshoot * std::max(found.width(), remembered_range * bounds.width()) +
          noise * found.magnitude())
    warnings.add(
        Doubt::out_of_bounds,
        fmt::format(
            "u lies {:.3g} outside its bounds, {:.4g} to {:.4g}, at {}{}; use more cells, or {}",
            worst.severity, bounds.lower, bounds.upper, place,
            equation.is_steady() ? "" : fmt::format(", t = {:.6g}", solution.time),
            equation.domain.geometry() != nullptr
                ? "a moving mesh"
                : "a scheme that is limited: fd with weno5, or fe of degree 1"));
}

// Diffusion soon mends an initial value that is too sharp. It also puts the layers that D and S ask
// for in their right places, however thin they are.
void inspect_resolution(const Equation &equation, const Solution &solution, double widest,
                        Warnings &warnings) {
  const Component &terms = equation.scalar();
  if (solution.time == equation.start_time && !equation.is_steady() && !terms.diffusivity.is_zero())
    return;
  const Solution fine = solution.in_detail();
  const Field &u = fine.fields.front();
  const Interval found = range_of(solution.fields.front().support, solution.fields.front().values);
  const double range =
      std::max(found.width(), remembered_range * widest + noise * found.magnitude()) *
      u.polynomial_degree() / u.degree;
  const bool ignites =
      !terms.source.formula.is_affine_in(Variable::u) &&
      Rates(equation, solution.mesh, solution.fields.front(), solution.time).growth > 0;
  const bool only_diffuses = !ignites && !terms.has_convection();
  const double sharpest = only_diffuses ? steepest_layer : sharpest_peak;
  const double steepest = only_diffuses                ? steepest_layer
                          : ignites                    ? steepest_reaction_front
                          : should_be_smooth(equation) ? steepest_front
                                                       : 2;
  const Encloser diffusivity({terms.diffusivity.formula});
  const Encloser source(only_diffuses ? spatial_parts(terms.source.formula)
                                      : std::vector<Formula>());
  double in_peaks = 0;
  double in_fronts = 0;
  Finding worst;
  for_each_triple(u, [&](Offset before, Offset node, Offset after) {
    const double behind = u.values[node] - u.values[before];
    const double ahead = u.values[after] - u.values[node];
    const double peak = behind * ahead < 0 ? std::min(std::abs(behind), std::abs(ahead)) : 0;
    const double severity =
        std::max(std::max(std::abs(behind), std::abs(ahead)) / steepest, peak / sharpest) / range;
    if (!(severity > 1))
      return;
    Region region;
    const auto ends = std::array{place_of(fine.mesh, u, before), place_of(fine.mesh, u, after)};
    for (int d = 0; d < equation.dimension; ++d)
      region.axes[d] = Interval::between(ends[0][d], ends[1][d]);
    region.t() = {solution.time, solution.time};
    region.u() = Interval::between(u.values[before], u.values[after]);
    if (diffusivity(region).jumps || source(region).is_rough())
      return;
    worst.offer(severity, place_of(fine.mesh, u, node));
    const double spacing = 0.5 * distance(ends[0], ends[1]);
    (peak > sharpest * range ? in_peaks : in_fronts) +=
        0.5 * (std::abs(behind) * volume_at(fine.mesh, u, before, spacing) +
               std::abs(ahead) * volume_at(fine.mesh, u, node, spacing));
  });
  const std::string place = worst.agree(equation.dimension);
  if (ignites && worst.severity <= 1 && !equation.is_steady())
    inspect_leading_edge(equation, fine, warnings);
  if (worst.severity <= 1)
    return;
  const double share = std::min(1.0, (ranks::sum(in_peaks) / deviation(solution).l1 +
                                      ranks::sum(in_fronts) / (0.5 * found.width())) /
                                         total_volume(solution.mesh));
  if (ignites || share > tolerated_share)
    warnings.add(Doubt::unresolved_solution,
                 fmt::format("{:.1f}% of the variation of {} is in fronts or peaks that are only a "
                             "cell or two wide, as at {}{}; "
                             "use more cells or a moving mesh, and check by 'kinemesh converge'",
                             100 * share, u.name, place, when(equation, solution)));
}

// Shocks and contacts are a few cells wide on any mesh, so only fields that diffuse are judged. A
// field that has all but decayed is judged by its size.
void inspect_fields(const Equation &equation, const Solution &solution, Warnings &warnings) {
  Array levels;
  for (const Field &field : solution.fields)
    levels.push_back(range_of(field.support, field.values).middle());
  for (int k = 0; k < std::ssize(levels); ++k) {
    const Equation scalar = equation.alone(k, levels);
    const Solution own{solution.mesh, solution.fields.subspan(k, 1), 1, {}, {}, solution.time};
    if (solution.time == equation.start_time || solution.time == equation.end_time)
      inspect_data(
          scalar, own,
          {.initial_value = false, .sources_and_layers = false, .edges = false, .entropy = true},
          warnings);
    if (!scalar.scalar().diffusivity.is_zero())
      inspect_resolution(scalar, own, 0, warnings);
  }
}

// The scale is the mass above the lower bound, or that which is missing below the upper one.
void inspect_mass(const Equation &equation, const Solution &solution, const Interval &bounds,
                  double first_mass, double mass, Warnings &warnings) {
  const double volume = equation.capacity_scale * true_volume(solution.mesh);
  const double scale = equation.has_free_end() ? std::abs(first_mass)
                                               : std::min(first_mass - bounds.lower * volume,
                                                          bounds.upper * volume - first_mass);
  if (std::abs(mass - first_mass) > tolerated_loss * scale + noise * std::abs(mass) && scale > 0 &&
      is_closed(equation, bounds))
    warnings.add(
        Doubt::open_balance,
        fmt::format("the mass has gone from {:.6g} to {:.6g} by t = {:.6g}, though nothing passes "
                    "the walls; use more cells, or write the convection as Equation/Flux",
                    first_mass, mass, solution.time));
}

} // namespace kinemesh::internal
