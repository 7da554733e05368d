#include "vortex.h"

#include <kinemesh/base/error.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/written_form.h>
#include <kinemesh/flow/equation.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

const Key<double> viscosity_key("Flow/Viscosity", "1", readers::positive_real(),
                                "The kinematic viscosity.");
const Key<Formula>
    pressure_key("Flow/Exact pressure", "0", readers::formula(Dependence::space_time),
                 "For Equation/Source = manufactured: the pressure over the density.");

/// The inflow is summed over this many pieces of each wall, at this many times.
constexpr int wall_pieces = 4000;
constexpr int checked_times = 17;

/// Relative to the flow in and out, and to the flow along the walls. The sum is no better where the
/// data jump, or where a wall is curved.
constexpr double allowed_imbalance = 1e-3;
constexpr double allowed_leak = 1e-6;

struct Throughput {
  double inflow = 0;
  double outflow = 0;
  double gross = 0; ///< the integral of the speed
};

/// The pieces of one wall, with the velocity given there.
class WallPieces {
public:
  WallPieces(const Equation &equation, const Wall &wall)
      : velocity_({equation.components[0].boundary[wall.number()].data,
                   equation.components[1].boundary[wall.number()].data},
                  2) {
    const Box &box = equation.domain.box();
    const int along = 1 - wall.direction;
    const auto at = [&](double piece) {
      Point point = wall.side == Side::lower ? box.lower : box.upper;
      point[along] = box.lower[along] + box.length(along) * piece / wall_pieces;
      return in_plane(equation.domain.image(point));
    };
    for (int piece = 0; piece < wall_pieces; ++piece) {
      areas_.push_back((wall.direction == 0 ? 1.0 : -1.0) * wall.outward() *
                       rotated(at(piece + 1) - at(piece)));
      for (const int d : {0, 1})
        x_[d].push_back(at(piece + 0.5)[d]);
    }
  }

  void add(double time, Throughput &total) const {
    VectorArray u = x_;
    velocity_.evaluate(arguments_at(x_, 0, time), wall_pieces, pointers(u));
    for (int piece = 0; piece < wall_pieces; ++piece) {
      const double out = dot(view<2>(u)[piece], areas_[piece]);
      (out > 0 ? total.outflow : total.inflow) += std::abs(out);
      total.gross += norm(view<2>(u)[piece]) * norm(areas_[piece]);
    }
  }

private:
  CoefficientEvaluator velocity_;
  VectorArray x_;
  std::vector<Vec<2>> areas_;
};

/// The strongest flow gets evenly spaced lines. Weak eddies against a wall get lines whose levels
/// fall tenfold.
Array streamline_levels(double lowest, double highest) {
  constexpr int count = 10;
  constexpr double least_contrast = 1e-5; // single precision shows no weaker eddy
  Array levels;
  for (int k = 0; k < count; ++k)
    levels.push_back(std::lerp(lowest, highest, (k + 0.2) / count));
  const double weak = highest < -lowest ? highest : lowest;
  for (const double share : {0.7, 0.3, 0.07, 0.01})
    if (std::abs(share * weak) > least_contrast * (highest - lowest))
      levels.push_back(share * weak);
  return levels;
}

const Quantity vortex_psi("vortex/psi", {"vortex psi", NumberStyle::significant, 6, 50},
                          "vortex psi: the stream function at the centre of the strongest vortex.");
const Quantity vortex_omega("vortex/omega");
const Quantity vortex_x("vortex/x");
const Quantity vortex_y("vortex/y");

using VortexProperty = double (*)(const Vortex &);
const std::array<std::pair<const Quantity *, VortexProperty>, 4> vortex_properties = {
    {{&vortex_psi, [](const Vortex &vortex) { return vortex.psi; }},
     {&vortex_omega, [](const Vortex &vortex) { return vortex.omega; }},
     {&vortex_x, [](const Vortex &vortex) { return vortex.centre[0]; }},
     {&vortex_y, [](const Vortex &vortex) { return vortex.centre[1]; }}}};

const WrittenForm written("navier-stokes",
                          {"∂_t *u + ( *u · ∇ ) *u = − ∇ p + nu Δ *u + *f", "∇ · *u = 0"},
                          {{"nu", viscosity_key.path}, {"*f", "Equation/Source"}});

const EquationRegistration
    registration({.name = "navier-stokes",
                  .noun = "a flow",
                  .section = "Flow",
                  .unknowns = {{"u", "v", "p", "psi", "omega"}, 2},
                  .dimension = 2,
                  .defaults = {{"Scheme/Degree", "2"}},
                  .read = [](const Settings &settings) -> std::unique_ptr<Equation> {
                    return std::make_unique<FlowEquation>(settings);
                  }});

} // namespace

FlowEquation::FlowEquation(const Settings &settings)
    : Equation(settings, {0, BoundaryKind::value}), viscosity(settings[viscosity_key]) {
  const std::string unused = "a flow has no use for this key; it takes Flow/Viscosity, and its "
                             "body force from Equation/Source";
  has_comparison_principle = false;
  refuse_transport_keys(settings, unused);
  features.require({Feature::periodic}, settings, type->noun,
                   "that needs Equation/Type = transport");
  settings.refuse_if_changed({InteriorCondition::key()}, unused);
  if (!source_is_manufactured)
    settings.refuse_if_changed({pressure_key.path},
                               "this serves only Equation/Source = manufactured");
  for (const int c : {0, 1}) {
    Component &own = components[c];
    own.diffusivity = {viscosity_key.path, viscosity};
    if (!source_is_manufactured)
      continue;
    const Formula &u = own.exact.value().formula;
    own.source.formula =
        own.residual(u, domain) + domain.repeated(settings[pressure_key].derivative(coordinate(c)));
    for (const int d : {0, 1})
      own.source.formula =
          own.source.formula + components[d].exact.value().formula * u.derivative(coordinate(d));
  }

  // Pressure and vorticity are infinite where a wall's velocity jumps, and psi need not be
  // periodic.
  watched_field = domain.chart().is_periodic() ? vorticity_field : stream_field;
  velocity_fields = {u_field, v_field};
  views = {{"solution",
            "streamlines and speed",
            {u_field, v_field},
            Palette::light,
            {{stream_field, streamline_levels}}},
           {"vorticity", "vorticity", {vorticity_field}, Palette::diverging, {}, true},
           {"pressure", "pressure", {pressure_field}, Palette::sequential, {}, true}};
}

void FlowEquation::measure(const Solution &solution, Ending ending, Quantities &quantities) const {
  if (const std::optional<Vortex> vortex =
          ending == Ending::reached ? main_vortex(solution) : std::nullopt)
    for (const auto &[quantity, property] : vortex_properties)
      quantities.set(*quantity, property(*vortex));
}

std::vector<Observable> FlowEquation::observables() const {
  std::vector<Observable> all = Equation::observables();
  for (const auto &entry : vortex_properties) {
    std::string name = entry.first->path;
    std::ranges::replace(name, '/', ' ');
    all.push_back({name, Observable::Needs::point,
                   [property = entry.second](const Solution &solution, const Point &point, double) {
                     const std::optional<Vortex> vortex = vortex_near(solution, point);
                     return vortex ? std::optional(property(*vortex)) : std::nullopt;
                   }});
  }
  return all;
}

std::vector<Wall> FlowEquation::walls_with(BoundaryKind kind) const {
  std::vector<Wall> found;
  for (const BoundaryCondition &condition : components[0].boundary)
    if (condition.kind == kind)
      found.push_back(condition.wall);
  return found;
}

void FlowEquation::check(const Settings &settings) const {
  if (!walls_with(BoundaryKind::outflow).empty())
    return;
  std::vector<WallPieces> pieces;
  const std::vector<Wall> given = walls_with(BoundaryKind::value);
  pieces.reserve(given.size());
  for (const Wall &wall : given)
    pieces.emplace_back(*this, wall);
  for (int k = 0; k <= checked_times; ++k) {
    const double time =
        std::lerp(start_time, end_time.value_or(start_time), 1.0 * k / checked_times);
    Throughput total;
    std::size_t busiest = 0;
    double most = 0;
    for (std::size_t w = 0; w < pieces.size(); ++w) {
      const double before = total.inflow - total.outflow;
      try {
        pieces[w].add(time, total);
      } catch (const NumericalError &) {
        return; // the run reports data that are not finite
      }
      if (const double net = std::abs(total.inflow - total.outflow - before); net > most) {
        most = net;
        busiest = w;
      }
    }
    if (std::abs(total.inflow - total.outflow) >
        allowed_imbalance * (total.inflow + total.outflow) + allowed_leak * total.gross)
      settings.text(components[0].boundary[given[busiest].number()].data.name)
          .refuse(fmt::format("at t = {:.6g} the walls have an inflow of {:.6g} and an outflow of "
                              "{:.6g}, but the fluid is incompressible and the box is closed; "
                              "balance the data, or make one wall 'outflow'",
                              time, total.inflow, total.outflow));
  }
}

} // namespace kinemesh::internal
