// A Stefan problem as two heat equations on moving meshes. Over a step the front's nodes move in
// straight lines, so far that at each of them
//
//     L * (area that freezes) = heat that the two phases take from the front.
//
// The heat depends on the motion, so the phases' steps are repeated until this holds. That makes
// the front's step implicit and of second order, and conserves sensible plus latent heat.

#include "equation.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/solver/anderson.h>
#include <kinemesh/stefan/front_grid.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

#include <cmath>
#include <deque>
#include <numeric>

namespace kinemesh::internal {
namespace {

/// In a step, the front may leave a straight line in time by this times h^(degree + 1) of the
/// thinner phase.
constexpr double allowed_error = 0.05;

/// Steps are of second order, so a higher degree tightens them only as far as this.
constexpr double finest_resolution = 1e-5;

/// The iteration ends when it misses the advance by this times h^(degree + 1), within the two
/// bounds, or by the last figure relative to what either phase alone would cause.
constexpr double allowed_miss = 0.005;
constexpr double largest_miss = 1e-5;
constexpr double least_miss = 1e-8;
constexpr double flux_noise = 1e-8;

/// Relative to the coordinates.
constexpr double rounding = 1e-14;

constexpr int max_iterations = 25;
constexpr double least_damping = 1e-3;

/// The logarithm of a phase's smallest Jacobian may change by this much in a step.
constexpr double largest_squeeze = 0.3;

/// The run ends when that Jacobian has fallen to this part of its greatest value. The cause is the
/// phase as a whole, or its width at that place, if that has fallen to the second figure.
constexpr double collapsed = 1e-6;
constexpr double vanished = 1e-3;

/// Next to a wall of given temperature the front's speed grows without bound. So the second figure
/// suffices once the steps are this part of the time gone by.
constexpr double stalled = 1e-8;

Index shifted(Index index, int direction, int by) {
  index[direction] += by;
  return index;
}

Block block_of(const FrontGrid &grid, Side side) {
  const Block &whole = grid.initial().mesh.block;
  Index cells = whole.cells();
  cells[grid.layout().direction] = grid.layout().count(whole, side);
  return Block(whole.dimension(), cells).with(whole.chart());
}

/// One phase, with its own block of the mesh and its own scheme.
struct Part {
  Part(const Scheme::Context &whole, const SchemeEntry &kind, const FrontGrid &grid, Side side)
      : side(side), phase(side == grid.layout().solid ? Phase::solid : Phase::liquid),
        direction(grid.layout().direction), first(grid.layout().first(side)),
        capacity(StefanEquation::of(whole.equation)->material(phase).heat_capacity),
        equation(
            StefanEquation::of(whole.equation)->phase_equation(phase, {direction, opposite(side)})),
        block(block_of(grid, side)), start(block), end(block),
        scheme(kind.create({equation, whole.settings, start})) {}

  const Discretisation &space() const {
    return dynamic_cast<const MethodOfLines &>(*scheme).space();
  }

  void cut(const Mesh &whole, Mesh &own) const {
    for_each_index(block.node_range(), [&](const Index &i) {
      own.set_node(block.offset(i), whole.node(whole.block.offset(shifted(i, direction, first))));
    });
  }

  void paste(Which which, double level, Field &whole) const {
    const Field &own = scheme->solution(which).fields.front();
    for_each_index(own.support.node_range(), [&](const Index &i) {
      whole.values[whole.support.offset(shifted(i, direction, first * own.degree))] =
          level + own.values[own.support.offset(i)];
    });
  }

  /// Takes `end` as the present mesh.
  void settle() {
    start.x = end.x;
    volume = total_volume(start);
    jacobian = min_corner_jacobian(start);
    greatest_volume = std::max(greatest_volume, volume);
    greatest_jacobian = std::max(greatest_jacobian, jacobian);
  }

  /// Why the cells of a mesh of this phase collapse or fold.
  std::string diagnose(const Mesh &mesh) const {
    if (volume < vanished * greatest_volume)
      return fmt::format("the {} has vanished, so there is no front left to follow",
                         name_of(phase));
    Index at_wall = block.index(worst_cell(mesh));
    Index at_front = at_wall;
    at_wall[direction] = side == Side::lower ? 0 : block.cells()[direction];
    at_front[direction] = block.cells()[direction] - at_wall[direction];
    double width = std::numeric_limits<double>::infinity();
    Offset place = 0;
    for (int next = 0; next < block.dimension(); ++next) {
      const Offset node = block.offset(at_front) + next * block.stride(1 - direction);
      const double gap = distance(
          start.node(node), start.node(node + block.offset(at_wall) - block.offset(at_front)));
      place = gap < width ? node : place;
      width = std::min(width, gap);
    }
    const bool touches = std::pow(width, block.dimension()) < vanished * vanished * greatest_volume;
    return fmt::format("the front can no longer be a grid line: near {} it {}",
                       start.describe_node(place),
                       touches ? "reaches the wall " + Wall{direction, side}.name()
                               : fmt::format("turns so far that the cells of the {} fold; another "
                                             "Domain/Map may follow it further",
                                             name_of(phase)));
  }

  Side side;
  Phase phase;
  int direction;
  int first;
  double capacity;
  Equation equation;
  Block block;
  Mesh start;
  Mesh end;
  std::unique_ptr<Scheme> scheme;
  double volume = 0;
  double greatest_volume = 0;
  double jacobian = 0;
  double greatest_jacobian = 0;
};

class FrontTracking : public Scheme {
public:
  FrontTracking(const Context &context, const SchemeEntry &kind)
      : stefan_(*StefanEquation::of(context.equation)),
        grid_(dynamic_cast<FrontGrid &>(*context.mover)), mesh_(context.mesh),
        tolerance_(context.settings[tolerance_key]), now_(grid_.initial()), next_(now_),
        front_(grid_.layout().front_nodes(now_.mesh.block)), speed_(front_.count()),
        acceleration_(speed_) {
    const Block &block = now_.mesh.block;
    for (const Side side : sides)
      parts_.emplace_back(context, kind, grid_, side);
    const Field &own = parts_.front().scheme->solution(Which::accepted).fields.front();
    fields_.assign(2, Field(own.name, own.degree, block.subdivided(own.degree)));
    for (Field &field : fields_)
      field.centring = own.centring;
    const bool in_cells = own.centring == Centring::cells;
    unknown_count_ = in_cells ? block.cell_range().count() : fields_.front().support.size();
    const int order = block.dimension() == 1 && !in_cells ? own.degree + 1 : 2;
    const double cells = block.cells()[grid_.layout().direction];
    resolution_ =
        std::max(std::pow(cells, -order), std::min(finest_resolution, 1 / (cells * cells)));
  }

  double start(double time) override {
    double first_step = StepAdvice::unlimited;
    for (Part &part : parts_) {
      part.cut(now_.mesh, part.end);
      part.settle();
      first_step = std::min(first_step, part.scheme->start(time));
      part.paste(Which::accepted, stefan_.melting_point, fields_.front());
    }
    return first_step;
  }

  StepAdvice attempt(const Step &step) override {
    for (const Part &part : parts_)
      if (part.jacobian <
          (last_step_ < stalled * elapsed_ ? vanished : collapsed) * part.greatest_jacobian)
        throw DeadEnd(part.diagnose(part.start));
    step_ = step.size;
    advance_.resize(speed_.size());
    for (std::size_t j = 0; j < speed_.size(); ++j)
      advance_[j] = step_ * (speed_[j] + acceleration_[j] * (last_step_ + step_) / 2);

    Anderson iteration(damping_, [](const Array &a, const Array &b) {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    });
    Array miss;
    for (int k = 0; k < max_iterations; ++k) {
      const StepAdvice advice = attempt_phases(step);
      if (step_ > advice.stable)
        return advice;
      if (meets_stefan_condition(miss)) {
        damping_ = std::clamp(iteration.best_damping(), least_damping, 1.0);
        for (const Part &part : parts_)
          part.paste(Which::attempted, stefan_.melting_point, fields_.back());
        return with_own_errors(advice);
      }
      iteration.update(advance_, miss);
    }
    throw ConvergenceError("the front's position did not converge");
  }

  void accept() override {
    for (std::size_t j = 0; j < speed_.size(); ++j) {
      const double speed = advance_[j] / step_;
      acceleration_[j] = last_step_ > 0 ? 2 * (speed - speed_[j]) / (last_step_ + step_) : 0;
      speed_[j] = speed;
    }
    last_step_ = step_;
    elapsed_ += step_;
    now_ = next_;
    fields_.front().values.swap(fields_.back().values);
    for (Part &part : parts_) {
      part.scheme->accept();
      part.settle();
    }
  }

  Solution solution(Which which) const override {
    return {which == Which::accepted ? mesh_ : next_.mesh,
            {which == Which::accepted ? &fields_.front() : &fields_.back(), 1},
            1,
            {&front_, 1}};
  }

  /// The mass is the enthalpy, counted from the solid at its melting point.
  void report(Quantities &quantities) override {
    double enthalpy = 0;
    double supplied = 0;
    double scale = 0;
    SolverStatistics work;
    for (const Part &part : parts_) {
      Quantities own;
      part.scheme->report(own);
      const double latent = stefan_.latent_heat * true_volume(part.start);
      enthalpy +=
          part.capacity * own[reported::mass].value() + (part.phase == Phase::liquid ? latent : 0);
      supplied += part.capacity * own[reported::supplied].value();
      scale += part.capacity * own[reported::mass_scale].value() + latent;
      const SolverStatistics more = part.space().statistics();
      work = {more.method, work.solves + more.solves, work.iterations + more.iterations,
              std::max(work.most_iterations, more.most_iterations)};
    }
    quantities.set(reported::mass, enthalpy, Fold::none);
    quantities.set(reported::supplied, supplied, Fold::none);
    quantities.set(reported::mass_scale, scale, Fold::none);
    work.report(quantities);
  }

  void keep(Archive &archive) override {
    now_.mesh = mesh_;
    archive("ends", now_.ends, "u", fields_.front().values, "last_step", last_step_, "elapsed",
            elapsed_, "damping", damping_, "speed", speed_, "acceleration", acceleration_);
    for (Part &part : parts_)
      archive.group(part.side == Side::lower ? "lower" : "upper", [&] {
        archive("greatest_volume", part.greatest_volume, "greatest_jacobian",
                part.greatest_jacobian);
        part.cut(mesh_, part.end);
        part.settle();
        part.scheme->keep(archive);
      });
  }

private:
  StepAdvice attempt_phases(const Step &step) {
    grid_.move(now_, advance_, step.size, next_);
    for (Part &part : parts_) {
      part.cut(next_.mesh, part.end);
      if (!(min_corner_jacobian(part.end) > 0))
        throw NumericalError(part.diagnose(part.end));
    }
    StepAdvice joint;
    for (Part &part : parts_)
      joint = joint.with(part.scheme->attempt({step.time, step.size, part.start, part.end}));
    return joint;
  }

  /// `miss` becomes the distance by which each node should have gone further.
  bool meets_stefan_condition(Array &miss) const {
    const Array lengths = grid_.lengths(now_.mesh);
    const double towards_liquid = grid_.layout().solid == Side::lower ? 1 : -1;
    miss = grid_.swept(now_.mesh, next_.mesh);
    double gross = 0;
    for (std::size_t j = 0; j < miss.size(); ++j) {
      miss[j] /= -lengths[j];
      for (const Part &part : parts_) {
        const double frozen =
            part.capacity * part.space().interface_supply()[j] / (stefan_.latent_heat * lengths[j]);
        miss[j] += towards_liquid * frozen;
        gross = std::max(gross, std::abs(frozen));
      }
    }
    const Box box = now_.mesh.bounding_box();
    return largest_magnitude(miss) <=
           std::clamp(allowed_miss * resolution_, least_miss, largest_miss) *
                   largest_magnitude(advance_) +
               flux_noise * gross + rounding * (distance(box.lower, {}) + distance(box.upper, {}));
  }

  StepAdvice with_own_errors(StepAdvice advice) const {
    const Array lengths = grid_.lengths(now_.mesh);
    const double thinner =
        std::min(true_volume(parts_.front().start), true_volume(parts_.back().start)) /
        std::accumulate(lengths.begin(), lengths.end(), 0.0);
    double error = 0;
    for (std::size_t j = 0; j < speed_.size() && last_step_ > 0; ++j)
      error =
          std::max(error, std::abs(advance_[j] - step_ * speed_[j]) * step_ / (last_step_ + step_));
    for (const Part &part : parts_)
      advice = advice.with(
          step_,
          {std::abs(std::log(min_corner_jacobian(part.end) / part.jacobian)) / largest_squeeze, 1});
    return advice.with(step_, {error / (tolerance_ * allowed_error * resolution_ * thinner)});
  }

  const StefanEquation &stefan_;
  FrontGrid &grid_;
  const Mesh &mesh_;
  double tolerance_;
  double resolution_ = 0; ///< the relative error in space, but for its constant
  std::deque<Part> parts_;
  std::vector<Field> fields_; ///< the present u and the attempted one
  FrontGrid::State now_;
  FrontGrid::State next_;
  Range front_;
  double step_ = 0;
  double last_step_ = 0;
  double elapsed_ = 0;
  double damping_ = 1;
  Array advance_; ///< of each node in the attempted step, along the normal
  Array speed_;   ///< in the last step
  Array acceleration_;
};

const Specialisation<Scheme> for_stefan([](const SchemeEntry &entry,
                                           const Scheme::Context &context) {
  return StefanEquation::of(context.equation) != nullptr
             ? std::make_unique<FrontTracking>(context, entry)
             : nullptr;
});

} // namespace

} // namespace kinemesh::internal
