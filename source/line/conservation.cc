// The conservation method of Lee, Baines and Langdon. Each cell keeps its share of the total mass,
// which fixes the nodes' velocities, and u is recovered from the cells' sizes. The schemes hold the
// discrete equations; here is what the method asks of a problem.

#include <kinemesh/base/error.h>
#include <kinemesh/line/free_end.h>
#include <kinemesh/line/mover.h>
#include <kinemesh/line/terms.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to the largest value: u at a free end may differ from zero by this much. A root such as
/// (1 - x^2)^(1/3) magnifies the rounding error of its argument.
constexpr double end_tolerance = 1e-4;

/// The power of D is measured at this part of the value in the middle.
constexpr double small_value = 1e-6;

class Conservation : public LineMover {
public:
  explicit Conservation(const Context &context)
      : LineMover(context, Coupling::mass_shares), equation_(context.equation),
        key_(context.settings.text(mover_key.path)) {
    if (equation_.scalar().diffusivity.depends_on(Variable::x))
      key_.refuse("the conservation method needs a diffusivity that does not depend on x");
    for (const BoundaryCondition &condition : equation_.scalar().boundary)
      if (condition.kind == BoundaryKind::value)
        key_.refuse("the conservation method recovers u from the mass, so it cannot impose a value "
                    "on a wall; use free, neumann or robin there, or the mover deformation");
    if (context.purpose == Purpose::check)
      check_input(equation_.domain.initial_mesh(context.block));
  }

private:
  void check_input(const DomainMesh &mesh) const {
    const Block &block = mesh.flat.block;
    const double *const nodes = &mesh.flat.x[0][block.offset({})];
    Array x;
    for (int i = 0; i <= 2 * block.cells()[0]; ++i)
      x.push_back(0.5 * (nodes[i / 2] + nodes[(i + 1) / 2]));
    try {
      check_data(x);
    } catch (const NumericalError &error) {
      key_.refuse(error.what());
    }
  }

  /// At the nodes and the middles of the cells.
  void check_data(const Array &x) const {
    LineTerms terms(equation_);
    const double time = equation_.start_time;
    const Array u = terms.initial(x, time, x);
    const double largest = std::ranges::max(u);
    for (std::size_t i = 1; i + 1 < x.size(); ++i)
      if (u[i] <= 0)
        throw NumericalError(
            fmt::format("the conservation method needs u > 0 inside the domain, since the nodes "
                        "follow the mass, but the initial value is {:.3g} at x = {:.6g}; let the "
                        "domain end where u does, or use another mover",
                        u[i], x[i]));
    for (const LineTerms::End &end : terms.ends) {
      const std::size_t i = end.outward > 0 ? x.size() - 1 : 0;
      if (end.kind != BoundaryKind::free)
        continue;
      if (std::abs(u[i]) > end_tolerance * largest)
        throw NumericalError(
            fmt::format("u must be 0 at a free end, but the initial value is {:.3g} at x = {:.6g}",
                        u[i], x[i]));
      if (front_shape(equation_).kind == FrontKind::absorbing && terms.source(x[i], time, 0) >= 0)
        throw NumericalError("a free end needs a diffusivity that vanishes with u, or a source "
                             "that is negative at u = 0; otherwise u spreads at infinite speed");
    }
  }

  const Equation &equation_;
  Text key_;
};

const Registration<Mover, Conservation>
    registration("conservation", "each cell keeps its share of the mass; for free ends in 1D",
                 {.features = {}});

} // namespace

FrontShape front_shape(const Equation &equation) {
  const Box &box = equation.domain.box();
  const Point middle = {0.5 * (box.lower[0] + box.upper[0])};
  const auto diffusivity = [&](double u) {
    return evaluate(equation.scalar().diffusivity.formula, middle, equation.start_time, u);
  };
  if (diffusivity(0) != 0)
    return {FrontKind::absorbing, 0.5};
  const double u =
      small_value * evaluate(equation.scalar().initial.formula, middle, equation.start_time);
  return {FrontKind::degenerate, std::log2(diffusivity(2 * u) / diffusivity(u))};
}

} // namespace kinemesh::internal
