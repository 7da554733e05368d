// A Stefan problem as two heat equations on moving meshes. Over a step the front's nodes move in
// straight lines, so far that at each of them
//
//     L * (area that freezes) = heat that the two phases take from the front.
//
// The heat depends on the motion, so the phases' steps are repeated until this holds. That makes
// the front's step implicit and of second order, and conserves sensible plus latent heat.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/mover/front_grid.h>
#include <kinemesh/scheme/front_tracking.h>
#include <kinemesh/solver/anderson.h>

#include <fmt/format.h>

#include <cmath>
#include <deque>
#include <numeric>

namespace kinemesh::internal {
namespace {

/// The front's path may bend in a step by this times h^(degree + 1) of the thinner phase.
constexpr double allowed_bend = 0.05;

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

/// One phase, with its own block of the mesh and its own scheme.
struct Part {
  Part(const Scheme::Context &whole, const Registry<Scheme>::Entry &kind, const PhaseLayout &layout,
       Side side)
      : side(side), phase(side == layout.solid ? Phase::solid : Phase::liquid),
        direction(layout.direction), first(layout.first(side)),
        capacity(whole.problem.stefan->material(phase).heat_capacity),
        problem(phase_problem(whole.problem, phase, {direction, opposite(side)})),
        block(whole.block.dimension(),
              shifted(whole.block.cells(), direction,
                      layout.count(whole.block, side) - whole.block.cells()[direction])),
        start(block), end(block), scheme(kind.create({problem, whole.settings, block})) {}

  void cut(const Mesh &whole, Mesh &own) const {
    for_each_index(block.node_range(), [&](const Index &i) {
      own.set_node(block.offset(i), whole.node(whole.block.offset(shifted(i, direction, first))));
    });
  }

  void paste(const Field &own, double level, Field &whole) const {
    for_each_index(own.lattice.node_range(), [&](const Index &i) {
      whole.values[whole.lattice.offset(shifted(i, direction, first * own.degree))] =
          level + own.values[own.lattice.offset(i)];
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
  Problem problem;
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
  FrontTracking(const Context &context, const Registry<Scheme>::Entry &kind)
      : stefan_(context.problem.stefan.value()), grid_(*context.mover->front_grid()),
        tolerance_(context.settings[tolerance_key]), now_(grid_.initial()), next_(now_),
        speed_(grid_.lengths(now_.mesh).size()), acceleration_(speed_) {
    for (const Side side : sides)
      parts_.emplace_back(context, kind, grid_.layout(), side);
    const Field &own = parts_.front().scheme->solution().front();
    fields_.assign(2, Field(own.name, own.degree, context.block.subdivided(own.degree)));
    for (Field &field : fields_)
      field.centring = own.centring;
    const int order =
        context.block.dimension() == 1 ? parts_.front().scheme->degree().value_or(1) + 1 : 2;
    const double cells = context.block.cells()[grid_.layout().direction];
    resolution_ =
        std::max(std::pow(cells, -order), std::min(finest_resolution, 1 / (cells * cells)));
  }

  double start(const Mesh &, double time) override {
    double first_step = StepAdvice::unlimited;
    for (Part &part : parts_) {
      part.cut(now_.mesh, part.end);
      part.settle();
      first_step = std::min(first_step, part.scheme->start(part.start, time));
      part.paste(part.scheme->solution().front(), stefan_.melting_point, fields_.front());
    }
    return first_step;
  }

  StepAdvice attempt(const Step &step) override {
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
          part.paste(part.scheme->attempted().front(), stefan_.melting_point, fields_.back());
        return advice.within(accurate_step());
      }
      iteration.update(advance_, miss);
    }
    throw ConvergenceError("the front's position did not converge");
  }

  void attempt_steady(const Mesh &, double) override {
    throw std::logic_error("Stefan problems are not steady");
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

  std::span<const Field> solution() const override { return std::span(fields_).first(1); }
  std::span<const Field> attempted() const override { return std::span(fields_).last(1); }
  const Mesh *own_mesh() const override { return &next_.mesh; }

  std::optional<std::string> dead_end() const override {
    for (const Part &part : parts_)
      if (part.jacobian <
          (last_step_ < stalled * elapsed_ ? vanished : collapsed) * part.greatest_jacobian)
        return part.diagnose(part.start);
    return std::nullopt;
  }

  /// The enthalpy, counted from the solid at its melting point.
  double mass(const Mesh &) override {
    double total = 0;
    for (Part &part : parts_)
      total += part.capacity * part.scheme->mass(part.start) +
               (part.phase == Phase::liquid ? stefan_.latent_heat * part.volume : 0);
    return total;
  }

  std::optional<Balance> balance() const override {
    Balance total{};
    for (const Part &part : parts_) {
      const Balance own = part.scheme->balance().value();
      total = {total.supplied + part.capacity * own.supplied,
               total.scale + part.capacity * own.scale + stefan_.latent_heat * part.volume};
    }
    return total;
  }

  void keep(Archive &archive, const Mesh &mesh) override {
    now_.mesh = mesh;
    archive(now_.ends, fields_.front().values, last_step_, elapsed_, damping_, speed_,
            acceleration_);
    for (Part &part : parts_) {
      archive(part.greatest_volume, part.greatest_jacobian);
      part.cut(mesh, part.end);
      part.settle();
      part.scheme->keep(archive, part.start);
    }
  }

  std::optional<int> degree() const override { return parts_.front().scheme->degree(); }
  double bytes_per_cell() const override { return parts_.front().scheme->bytes_per_cell(); }

  SolverStatistics statistics() const override {
    const SolverStatistics a = parts_.front().scheme->statistics();
    const SolverStatistics b = parts_.back().scheme->statistics();
    return {a.method, a.solves + b.solves, a.iterations + b.iterations,
            std::max(a.most_iterations, b.most_iterations)};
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
            part.capacity * part.scheme->front_supply()[j] / (stefan_.latent_heat * lengths[j]);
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

  double accurate_step() const {
    const Array lengths = grid_.lengths(now_.mesh);
    const double thinner = std::min(parts_.front().volume, parts_.back().volume) /
                           std::accumulate(lengths.begin(), lengths.end(), 0.0);
    double bend = 0;
    for (std::size_t j = 0; j < speed_.size() && last_step_ > 0; ++j)
      bend =
          std::max(bend, std::abs(advance_[j] - step_ * speed_[j]) * step_ / (last_step_ + step_));
    double factor = std::sqrt(tolerance_ * allowed_bend * resolution_ * thinner / bend);
    for (const Part &part : parts_)
      factor =
          std::min(factor, largest_squeeze /
                               std::abs(std::log(min_corner_jacobian(part.end) / part.jacobian)));
    return factor * step_;
  }

  const StefanData &stefan_;
  FrontGrid &grid_;
  double tolerance_;
  double resolution_ = 0; ///< the relative error in space, but for its constant
  std::deque<Part> parts_;
  std::vector<Field> fields_; ///< the present u and the attempted one
  FrontGrid::State now_;
  FrontGrid::State next_;
  double step_ = 0;
  double last_step_ = 0;
  double elapsed_ = 0;
  double damping_ = 1;
  Array advance_; ///< of each node in the attempted step, along the normal
  Array speed_;   ///< in the last step
  Array acceleration_;
};

} // namespace

std::unique_ptr<Scheme> make_front_tracking(const Scheme::Context &context,
                                            const Registry<Scheme>::Entry &kind) {
  return std::make_unique<FrontTracking>(context, kind);
}

} // namespace kinemesh::internal
