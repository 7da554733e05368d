// Warnings of data that a scheme cannot see.

#include "finding.h"

#include <kinemesh/equation/bounds.h>
#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/measure/inspection.h>
#include <kinemesh/scheme/wave_speeds.h>

namespace kinemesh::internal {
namespace {

/// For schemes that are not limited.
void inspect_waves(const Equation &equation, const Solution &solution, const Interval &values,
                   Warnings &warnings) {
  constexpr double shock = 0.4; // the part of the range that one spans in two cells
  const Field &u = solution.fields.front();
  WaveSpeeds waves(equation);
  waves.renew(values, solution.time);
  Finding worst;
  for_each_triple(u, [&](Offset before, Offset node, Offset after) {
    if (const double jump = std::abs(u.values[after] - u.values[before]); jump > worst.severity)
      worst.offer(jump, place_of(solution.mesh, u, node));
  });
  const std::string place = worst.agree(equation.dimension);
  if (!waves.is_convex() && worst.severity > shock * values.width())
    warnings.add(
        Doubt::unresolved_solution,
        fmt::format("the flux is not convex, and this scheme may find a wrong shock at "
                    "{}{}, however fine the "
                    "mesh; use fd with weno5, or fe of degree 1, with Scheme/Limiting = auto",
                    place, when(equation, solution)));
}

/// Looks for features of one term in the cells of a mesh, or on one wall.
class HiddenFeatures {
public:
  /// From the ranges of the term at a cell's corners and within it: above 1 if it matters.
  using Measure = FunctionRef<double(const Interval &corners, const Interval &within)>;

  HiddenFeatures(const Coefficient &term, const Solution &solution, std::optional<Wall> wall)
      : solution_(solution), wall_(wall), roughness_(spatial_parts(term.formula)),
        values_({term.formula}) {}

  Finding find(Measure measure) const {
    constexpr std::size_t most_cells = 500;
    const Mesh &mesh = solution_.mesh;
    Finding worst;
    const std::vector<Index> cells = wall_ && mesh.block.is_cut(*wall_)
                                         ? std::vector<Index>()
                                         : rough_cells(roughness_, mesh, wall_, solution_.time);
    for (std::size_t k = 0; k < cells.size(); k += 1 + cells.size() / most_cells) {
      const CellShape shape(mesh, cells[k], wall_);
      VectorArray corners;
      for (int corner = 0; corner < shape.corner_count(); ++corner)
        if (!wall_ || (corner >> wall_->direction & 1) == static_cast<int>(wall_->side))
          for (int d = 0; d < shape.dimension; ++d)
            corners[d].push_back(shape.corners[corner][d]);
      const double u = solution_.fields.front().value({cells[k], {0.5, 0.5, 0.5}});
      worst.offer(measure(range_at(corners, u),
                          range_at(SubcellRule(roughness_, shape, solution_.time).x, u)),
                  shape.at({0.5, 0.5, 0.5}));
    }
    return worst;
  }

  /// At this rank's nodes.
  Interval seen() const {
    const Mesh &mesh = solution_.mesh;
    VectorArray x;
    if (roughness_.can_be_rough())
      for_each_index(wall_ ? mesh.block.wall_range(*wall_) : mesh.block.node_range(),
                     [&](const Index &node) {
                       for (int d = 0; d < mesh.dimension(); ++d)
                         x[d].push_back(mesh.x[d][mesh.block.offset(node)]);
                     });
    return range_at(x, solution_.fields.front().value({{}, {}}));
  }

private:
  Interval range_at(const VectorArray &x, double u) const {
    Array values(x[0].size());
    const Array argument(values.size(), u);
    values_.evaluate(arguments_at(x, 0, solution_.time, argument.data()), std::ssize(values),
                     std::array{values.data()});
    Interval range;
    for (const double value : values)
      range.include(value);
    return range;
  }

  const Solution &solution_;
  std::optional<Wall> wall_;
  Encloser roughness_;
  Evaluator values_;
};

} // namespace

void inspect_data(const Equation &equation, const Solution &solution, const Sight &sight,
                  Warnings &warnings) {
  const Component &u = equation.scalar();
  const auto report = [&](const Coefficient &term, Finding worst) {
    const std::string place = worst.agree(equation.dimension);
    if (worst.severity > 1)
      warnings.add(Doubt::unresolved_data,
                   fmt::format("{} has a feature between the nodes near {}{}, which this scheme "
                               "does not resolve; use more cells there, as by Mesh/Monitor/Density",
                               term.name, place, when(equation, solution)));
  };
  const auto check = [&](const Coefficient &term, std::optional<Wall> wall = {}) {
    const HiddenFeatures features(term, solution, wall);
    const Interval seen = features.seen();
    const double scale = 0.5 * seen.width() + 0.1 * seen.magnitude();
    report(term, features.find([&](const Interval &corners, const Interval &within) {
      return std::max(within.upper - corners.upper, corners.lower - within.lower) / scale;
    }));
  };
  for (int d = 0; d < equation.dimension; ++d)
    for (const Coefficient *term : {&u.velocity[d], &u.flux[d]})
      check(*term);
  if (!sight.initial_value && solution.time == equation.start_time && !equation.is_steady())
    check(u.initial);
  if (!sight.sources_and_layers)
    check(u.source);
  for (const BoundaryCondition &condition : u.boundary)
    if (equation.domain.geometry() == nullptr && condition.is_whole() &&
        (condition.kind == BoundaryKind::value || !sight.sources_and_layers))
      check(condition.data, condition.wall);

  // In the plane, a thin conductor that is oblique to the grid is broken into pieces.
  const bool is_line = equation.dimension == 1;
  const bool sees_barriers = sight.edges || (is_line && sight.sources_and_layers);
  const bool sees_conductors = is_line && sight.sources_and_layers;
  report(u.diffusivity,
         HiddenFeatures(u.diffusivity, solution, {})
             .find([&](const Interval &corners, const Interval &within) {
               return std::max(sees_conductors ? 0 : 0.5 * within.upper / corners.upper,
                               sees_barriers ? 0 : 0.5 * corners.lower / within.lower);
             }));

  Region domain = region_of(equation.domain);
  domain.t() = equation.times();
  if (!sight.sources_and_layers &&
      Encloser(spatial_parts(equation.domain.pull_back(u.diffusivity.formula)))(domain).jumps)
    warnings.add(
        Doubt::unresolved_data,
        fmt::format("{} jumps in space, and this scheme takes it at single points, so the layers' "
                    "resistance may be "
                    "wrong; use fd-conservative or fe-supg, with the mover fixed or deformation",
                    u.diffusivity.name));

  const Interval values = range_of(solution.fields.front().support, solution.fields.front().values);
  if (!sight.entropy && u.diffusivity.is_zero() && WaveSpeeds::are_needed(u))
    inspect_waves(equation, solution, values, warnings);
  if (!sight.edges && jumps_with_u(u.diffusivity.formula, values))
    warnings.add(
        Doubt::unresolved_data,
        fmt::format("{} jumps for some u between {:.4g} and {:.4g}, where a front may lock "
                    "under this scheme; use fd-conservative, or fe-supg of degree 1",
                    u.diffusivity.name, values.lower, values.upper));
}

} // namespace kinemesh::internal
