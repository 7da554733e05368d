#include <kinemesh/base/error.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/problem/problem.h>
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
  WallPieces(const Problem &problem, const Wall &wall)
      : velocity_({problem.flow->components[0].boundary[wall.number()].data,
                   problem.flow->components[1].boundary[wall.number()].data},
                  2) {
    const Box &box = problem.domain.box();
    const int along = 1 - wall.direction;
    const auto at = [&](double piece) {
      Point point = wall.side == Side::lower ? box.lower : box.upper;
      point[along] = box.lower[along] + box.length(along) * piece / wall_pieces;
      return in_plane(problem.domain.image(point));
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

} // namespace

FlowData::FlowData(const Settings &settings, std::array<Component, 2> given, bool manufactured)
    : viscosity(settings[viscosity_key]), components(std::move(given)) {
  if (!manufactured)
    settings.refuse_if_changed({pressure_key.path},
                               "this serves only Equation/Source = manufactured");
  for (int c = 0; c < 2 && manufactured; ++c) {
    const Formula &u = components[c].exact.value().formula;
    Formula force = u.derivative(Variable::t) + settings[pressure_key].derivative(coordinate(c));
    for (const int d : {0, 1}) {
      const Formula slope = u.derivative(coordinate(d));
      force = force + components[d].exact->formula * slope -
              viscosity * slope.derivative(coordinate(d));
    }
    components[c].force.formula = force;
  }
}

std::vector<Wall> FlowData::walls_with(BoundaryKind kind) const {
  std::vector<Wall> found;
  for (const BoundaryCondition &condition : components[0].boundary)
    if (condition.kind == kind)
      found.push_back(condition.wall);
  return found;
}

void check_net_inflow(const Problem &problem, const Settings &settings) {
  const FlowData &flow = problem.flow.value();
  if (!flow.walls_with(BoundaryKind::outflow).empty())
    return;
  std::vector<WallPieces> pieces;
  for (const Wall &wall : walls(2))
    pieces.emplace_back(problem, wall);
  for (int k = 0; k <= checked_times; ++k) {
    const double time = std::lerp(problem.start_time, problem.end_time.value_or(problem.start_time),
                                  1.0 * k / checked_times);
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
      settings.text(flow.components[0].boundary[busiest].data.name)
          .refuse(fmt::format("at t = {:.6g} the walls have an inflow of {:.6g} and an outflow of "
                              "{:.6g}, but the fluid is incompressible and the box is closed; "
                              "balance the data, or make one wall 'outflow'",
                              time, total.inflow, total.outflow));
  }
}

} // namespace kinemesh::internal
