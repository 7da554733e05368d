#include "refinement.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/mover.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/numerics/error_estimator.h>

namespace kinemesh::internal::fe_values {

namespace {

const Key<double> loss_key("Mesh/Refinement/Loss", "0.5", readers::real(0.001, 100),
                           "By which part the estimated error may exceed that of a mesh with the "
                           "finest level everywhere. More saves cells.");
const Key<int> interval_key("Mesh/Refinement/Interval", "4", readers::integer(1, 100),
                            "The time steps from one refinement to the next. The refined zone is "
                            "made wide enough for them.");

/// Automatic steps let a feature cross about half a cell each.
constexpr int steps_per_cell = 2;

/// In levels: a cell is coarsened only if it is too fine by this much more than one, or it would be
/// refined again next time.
constexpr double hysteresis = 0.25;

/// Relative to max |u|: an error below this may be rounding or solver error.
constexpr double relative_noise = 1e-10;

constexpr int bisections = 12;
constexpr double widest_search = 40; ///< in powers of two, below the largest error

/// The L2 error in each cell, relative to max |u| and up to a constant.
template <int dim>
Array cell_errors(const ElementSpace<dim> &space, const dealii::Mapping<dim> &mapping,
                  const Mesh &nodes, const Array &u) {
  GhostedVector scaled = space.to_vector(u);
  if (const double size = largest_magnitude(space.block(), u); size > 0)
    scaled /= size;
  scaled.update_ghost_values();
  dealii::Vector<float> indicators(space.forest().triangulation().n_active_cells());
  dealii::KellyErrorEstimator<dim>::estimate(mapping, space.dofs(),
                                             dealii::QGauss<dim - 1>(space.element().degree + 1),
                                             {}, scaled, indicators);

  // deal.II weights the jumps with the cell's diameter at rest. A mover makes cells thin across a
  // layer, and then their thickness counts.
  const Topology &topology = *space.block().topology();
  Array errors;
  for (const auto &cell : space.cells()) {
    const auto corner = [&](int k) { return nodes.node(topology.corner(std::ssize(errors), k)); };
    double thickness = std::numeric_limits<double>::infinity();
    for (int d = 0; d < dim; ++d)
      thickness = std::min(thickness, distance(corner(0), corner(1 << d)));
    const double error = indicators[cell->active_cell_index()] *
                         std::sqrt(std::pow(thickness, 3) / cell->diameter());
    errors.push_back(error > relative_noise * std::pow(thickness, dim / 2.0) ? error : 0);
  }
  return errors;
}

/// Gives each cell the largest value of those that share a corner with it.
template <int dim>
void widen(const ElementSpace<dim> &space, Array &values) {
  const Topology &topology = *space.block().topology();
  GhostedVector at_nodes = space.make_vector();
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (const int node : topology.nodes_of(cell))
      at_nodes.local_element(node) = std::max(at_nodes.local_element(node), values[cell]);
  ranks::agree();
  at_nodes.compress(dealii::VectorOperation::max);
  at_nodes.update_ghost_values();
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (const int node : topology.nodes_of(cell))
      values[cell] = std::max(values[cell], at_nodes.local_element(node));
}

} // namespace

LocalRefinement::LocalRefinement(const Settings &settings, const Equation &equation)
    : levels_(refinement_levels(settings)), loss_(settings[loss_key]),
      interval_(settings[interval_key]),
      margin_(equation.is_steady() ? 0 : (interval_ + steps_per_cell - 1) / steps_per_cell) {}

Array LocalRefinement::wanted_levels(const Array &errors, const std::vector<int> &levels,
                                     int degree, int dimension) const {
  Array logarithms(errors.size());
  std::ranges::transform(errors, logarithms.begin(), [](double e) { return std::log2(e); });
  const double per_level = degree + 1 + dimension / 2.0; // of the logarithm, in one cell
  const auto wanted = [&](std::size_t cell, double log_threshold) {
    return std::clamp(levels[cell] + (logarithms[cell] - log_threshold) / per_level, -1.0,
                      1.0 * levels_);
  };
  const auto squared_error = [&](const auto &level_of) {
    double total = 0;
    for (std::size_t cell = 0; cell < errors.size(); ++cell)
      total += std::ldexp(errors[cell] * errors[cell],
                          2 * (degree + 1) * (levels[cell] - level_of(cell)));
    return ranks::sum(total);
  };

  const double allowed =
      std::pow(1 + loss_, 2) * squared_error([&](std::size_t) { return levels_; });
  Array result(errors.size(), -1);
  if (!(allowed > 0))
    return result;
  double high = std::log2(ranks::maximum(largest_magnitude(errors))) + per_level;
  double low = high - widest_search - per_level * levels_;
  for (int k = 0; k < bisections; ++k) {
    const double middle = (low + high) / 2;
    const double error = squared_error([&](std::size_t cell) {
      return std::max(0, static_cast<int>(std::ceil(wanted(cell, middle))));
    });
    (error > allowed ? high : low) = middle;
  }
  for (std::size_t cell = 0; cell < errors.size(); ++cell)
    result[cell] = wanted(cell, low);
  return result;
}

template <int dim>
bool LocalRefinement::flag(const ElementSpace<dim> &space, const dealii::Mapping<dim> &mapping,
                           const Mesh &nodes, const Array &u) {
  std::vector<int> levels;
  for (const auto &cell : space.cells())
    levels.push_back(cell->level() - space.forest().base_level());
  Array wanted = wanted_levels(cell_errors(space, mapping, nodes, u), levels,
                               static_cast<int>(space.element().degree), dim);

  // A cell changes by one level at a time, so one that needs more is seen again after a step.
  double lag = 0;
  for (std::size_t k = 0; k < levels.size(); ++k)
    lag = std::max(lag, wanted[k] - levels[k]);
  steps_left_ = ranks::maximum(lag) > 1 ? 1 : interval_;

  for (double &level : wanted)
    ++level; // so that none is below the zero that a vector starts from
  for (int k = 0; k < margin_; ++k)
    widen(space, wanted);
  for (std::size_t k = 0; k < levels.size(); ++k)
    if (const double excess = wanted[k] - 1 - levels[k]; excess > 0)
      space.cells()[k]->set_refine_flag();
    else if (excess < -1 - hysteresis && levels[k] > 0)
      space.cells()[k]->set_coarsen_flag();

  ranks::agree();
  space.forest().triangulation().prepare_coarsening_and_refinement();
  const bool changes = std::ranges::any_of(space.cells(), [](const auto &cell) {
    return cell->refine_flag_set() || cell->coarsen_flag_set();
  });
  return ranks::maximum(changes ? 1 : 0) > 0;
}

template bool LocalRefinement::flag(const ElementSpace<1> &, const dealii::Mapping<1> &,
                                    const Mesh &, const Array &);
template bool LocalRefinement::flag(const ElementSpace<2> &, const dealii::Mapping<2> &,
                                    const Mesh &, const Array &);
template bool LocalRefinement::flag(const ElementSpace<3> &, const dealii::Mapping<3> &,
                                    const Mesh &, const Array &);

} // namespace kinemesh::internal::fe_values
