// A simulation's search for a steady state: solve, adapt the mesh, and solve again.

#include <kinemesh/base/stopwatch.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/limiter.h>
#include <kinemesh/scheme/stabilisation.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/time/first_step.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

const Key<int> adaptations_key("Mesh/Adaptations", "5", readers::integer(0, 1000),
                               "For a steady problem: the most times that the mesh is adapted to "
                               "the solution and the problem solved again.");

/// In cells of the uniform mesh: a steady run ends when adaptation moves no node farther.
constexpr double settled_move = 0.05;

constexpr int most_pseudo_steps = 2000;
/// A flow marches in true time, and tries Newton's method again after so many steps.
constexpr int steps_per_march = 100;

// Relative to the size of u.
/// A root that is farther outside the bounds is not just the scheme's overshoot.
constexpr double false_root = 0.05;
/// With several steady states, a step in pseudo-time that changes more may end at the wrong one.
constexpr double longest_stride = 0.2;
/// A root is that of the march if it is this near, and is looked for when a step changes less.
constexpr double arrival = 0.05;
constexpr double standstill = 1e-7;
/// What a probing source would add in the time that diffusion or growth takes. The solver resolves
/// the second figure, and the third is out of all proportion.
constexpr double probe_size = 1e-5;
constexpr double least_response = 1e-7;
constexpr double weak_response = 0.03;

/// The guess for an unstable state is near it if it is off by less than this part of the state's
/// own standard deviation.
constexpr double near_guess = 0.75;

Field difference(const Field &a, const Field &b) {
  Field result = a;
  add(result.values, -1, b.values);
  return result;
}

Interval range_of(const Field &u) {
  return internal::range_of(u.support, u.values);
}

double root_mean_square(const Field &u, double level = 0) {
  return std::sqrt(mean(u.support, u.support.node_range(), [level, v = u.values.data()](Offset i) {
    return (v[i] - level) * (v[i] - level);
  }));
}

bool is_near(const Field &root, const Field &guess) {
  const double level = mean(root.support, root.support.node_range(), entries(root.values));
  return root_mean_square(difference(root, guess)) <=
         near_guess * root_mean_square(root, level) + standstill * std::abs(level);
}

[[noreturn]] void find_none() {
  throw NumericalError(
      "no steady state was found, by iteration or by marching in time; there may be "
      "none that is stable. A run to a finite Time/End shows what the solution does");
}

} // namespace

/// Newton's root is kept if it is the physical one. Otherwise the state marches in pseudo-time, by
/// Kelley and Keyes's continuation, until Newton's method can finish. Implicit Euler steps keep the
/// mass, so they also find the right one of many states where the operator is singular.
class Simulation::SteadySearch {
public:
  explicit SteadySearch(Simulation &simulation)
      : s_(simulation), equation_(*simulation.equation_) {}

  void run() {
    if (!equation_.has_comparison_principle)
      return run_in_time();
    const bool keeps_mass = equation_.may_keep_mass();
    if (keeps_mass) {
      take_mesh();
      s_.start_schemes();
    }
    if (keeps_mass ? march() || finds_root(Origin::guess) : finds_root(Origin::guess) || march())
      return;
    find_none();
  }

  /// Of the accepted state. If the probed one is so far off that it is not even found, the front
  /// is taken to be where u is halfway.
  void check_firmness() {
    const Rates rates = rates_of(Which::accepted);
    const bool is_nonlinear = !equation_.scalar().source.formula.is_affine_in(Variable::u);
    if (equation_.may_keep_mass() || s_.warnings_.has(Doubt::unstable_steady_state) ||
        rates.diffusivity == 0 || (rates.speed == 0 && !(is_nonlinear && rates.growth > 0)))
      return;
    Field root = s_.leading_field();
    const double size = range_of(root).width();
    if (size <= standstill * range_of(root).magnitude())
      return;
    const bool is_found = probe(size, rates);
    if (!is_found && !is_nonlinear && !can_form_shocks(equation_.scalar()))
      return;
    Field response = is_found ? attempted() : root;
    for (Field *const state : {&root, &response}) // an overshoot is the scheme's, and no response
      clip(s_.bounds(0), state->values);
    std::ranges::transform(response.values, root.values, response.values.begin(),
                           [&, middle = range_of(root).middle()](double probed, double value) {
                             return is_found ? probed - value : size - std::abs(value - middle);
                           });
    if (range_of(response).magnitude() > weak_response * size)
      s_.warnings_.add(Doubt::weak_steady_state,
                       fmt::format("the data fix this steady state only weakly: a very small "
                                   "source moves it far, most at {}; "
                                   "follow it by a run in time, or hold it by {}",
                                   peak_place(s_.mesh(), response), InteriorCondition::key()));
  }

private:
  enum class Origin { guess, march };

  const DomainMesh &nodes() const { return s_.mesh_moved_ ? s_.next_mesh_ : s_.mesh_; }
  Field attempted() const { return shown(s_.members_.front(), Which::attempted, 0).fields.front(); }

  Rates rates_of(Which which) const {
    const Solution solution = shown(s_.members_.front(), which, s_.time_);
    return {equation_, solution.mesh, solution.fields.front(), s_.time_};
  }

  /// That of diffusion across the domain, or else of the flow through it.
  double slowest_rate(const Rates &rates) const {
    const double length = std::ranges::max(equation_.domain.lengths());
    return rates.diffusivity > 0 ? rates.diffusivity / (length * length)
                                 : std::max(rates.speed / length, rates.reaction);
  }

  /// A march accepts states, and they belong to the new mesh.
  void take_mesh() {
    if (std::exchange(s_.mesh_moved_, false))
      std::swap(s_.mesh_, s_.next_mesh_);
    s_.min_jacobian_ = s_.next_min_jacobian_;
  }

  /// Every scheme must see the new mesh, even after another has failed.
  bool attempt(double size, double forcing = 0) {
    const Mesh &mesh = nodes().physical();
    const Step step{s_.time_, size, mesh, mesh, Step::Kind::rough_steady, &nodes().flat, forcing};
    bool succeeds = true;
    for (Member &member : s_.members_) {
      const Stopwatch watch(member.seconds);
      try {
        ranks::together([&] {
          member.scheme->attempt(step);
          s_.check_attempt(member, step);
        });
      } catch (const ConvergenceError &) {
        succeeds = false;
      } catch (const NumericalError &) {
        if (size == 0)
          throw;
        succeeds = false;
      }
    }
    return succeeds;
  }

  /// Solves with a small uniform source. The step is so long that only that counts.
  bool probe(double size, const Rates &rates) {
    constexpr double endless = 1e12;
    const double rate = std::max(slowest_rate(rates), rates.growth);
    return attempt(endless / rate, probe_size * size * rate);
  }

  // A state of one parabolic equation is stable if and only if a positive source raises it
  // everywhere. Without growth, the maximum principle ensures that.
  bool is_stable(const Field &root, const Field &guess) {
    const Rates rates = rates_of(Which::attempted);
    if (rates.growth == 0)
      return true;
    const double size = std::max({range_of(root).magnitude(), range_of(guess).magnitude(), 1e-30});
    const bool responds = probe(size, rates);
    const Interval response = range_of(difference(attempted(), root));
    attempt(0);
    return responds && response.lower >= -std::max(0.1 * response.upper, least_response * size);
  }

  bool finds_root(Origin origin) {
    const Field guess = s_.leading_field();
    if (!attempt(0))
      return false;
    const Field root = attempted();
    const bool is_linear = equation_.scalar().source.formula.is_affine_in(Variable::u);
    if (origin == Origin::march && !is_linear &&
        range_of(difference(root, guess)).magnitude() >
            arrival * range_of(root).magnitude() + standstill * size_)
      return false;
    if (is_stable(root, guess))
      return is_linear || std::ranges::all_of(s_.members_, [](const Member &member) {
               const Interval &bounds = member.next_bounds;
               return std::max(member.found.upper - bounds.upper,
                               bounds.lower - member.found.lower) <=
                      false_root * bounds.width() + standstill * bounds.magnitude();
             });
    if (!is_linear && (origin == Origin::march || !is_near(root, guess)))
      return false;
    keep_unstable(root);
    return true;
  }

  /// No comparison principle holds for such a state.
  void keep_unstable(const Field &root) {
    for (Member &member : s_.members_)
      member.next_bounds = Interval::whole();
    s_.warnings_.add(
        Doubt::unstable_steady_state,
        fmt::format("this steady state is unstable, so no run in time would stay at it ({}); "
                    "for a stable one, try another Equation/Initial value",
                    describe_peak(nodes().physical(), root)));
  }

  // A step longer than the time of growth would make an unstable state attract.
  bool march() {
    take_mesh();
    const bool keeps_mass = equation_.may_keep_mass();
    const double first = first_step_for(equation_, s_.mesh(), s_.leading_field(), s_.time_);
    double size = std::isfinite(first) ? first : 1;
    double last_change = 0;
    for (int k = 0, next_try = 0; k < most_pseudo_steps && size > standstill * first; ++k) {
      const Rates rates = rates_of(Which::accepted);
      size = std::min(size, 0.5 / rates.growth);
      if (!attempt(size)) {
        size /= 4;
        continue;
      }
      const Field next = attempted();
      const Interval change = range_of(difference(next, s_.leading_field()));
      size_ = std::max({size_, range_of(next).width(), range_of(s_.leading_field()).width(),
                        rates.growth > 0 ? range_of(next).magnitude()
                                         : standstill * range_of(next).magnitude()});
      if (rates.growth > 0 && change.magnitude() > longest_stride * size_) {
        size /= 2;
        continue;
      }
      // A source that adds up to zero does so only to the error of the quadrature, so u may drift.
      const double spans = size * slowest_rate(rates);
      const double motion = keeps_mass ? change.width() : change.magnitude();
      if (spans >= 1 && motion <= standstill * size_)
        return change.magnitude() <= 0.1 * arrival * spans * size_;
      s_.accept_schemes();
      if (!keeps_mass && k >= next_try && motion <= 0.5 * arrival * size_) {
        if (finds_root(Origin::march))
          return true;
        next_try = k + 5 + k / 4;
      }
      size *= spans < 1 || motion > 0.2 * last_change ? 2 : 1;
      last_change = motion;
    }
    return false;
  }

  /// For equations of which less is known, with the clock held.
  void run_in_time() {
    for (int k = 0; k % steps_per_march != 0 || !attempt(0); ++k) {
      if (k == most_pseudo_steps)
        find_none();
      take_mesh();
      StepControl &control = *s_.control_;
      const double size =
          control.next(s_.time_, std::numeric_limits<double>::max(), StepAdvice::unlimited);
      try {
        StepAdvice advice;
        ranks::together([&] {
          advice = s_.attempt_schemes({s_.time_, size, s_.mesh(), s_.mesh()});
        });
        if (control.judge(advice, StepAdvice::unlimited))
          s_.accept_schemes();
      } catch (const NumericalError &) {
        control.retry_shorter();
      }
    }
  }

  Simulation &s_;
  const Equation &equation_;
  double size_ = 0; ///< of u, the largest in the march
};

bool Simulation::solve_steady() {
  if (has_settled_)
    return false;
  if (steps_ > settings_[adaptations_key])
    return finish_steady();
  next_mesh_ = mesh_;
  if (steps_ > 0) {
    const Stopwatch watch(mesh_seconds_);
    adapt_to_solution(next_mesh_);
    keep_marked_nodes(next_mesh_);
    if (largest_move(mesh_.flat, next_mesh_.flat) < settled_move)
      return finish_steady();
  }
  next_min_jacobian_ = check_mesh(next_mesh_.physical());
  mesh_moved_ = true;
  SteadySearch(*this).run();
  accept(0, time_);
  mesh_moved_ = true;
  return true;
}

bool Simulation::finish_steady() {
  has_settled_ = true;
  bool changed = false;
  const Step step{time_, 0, mesh(), mesh(), Step::Kind::steady};
  for (Member &member : members_) {
    const Stopwatch watch(member.seconds);
    if (member.solves_roughly && !equation_->may_keep_mass()) {
      member.scheme->attempt(step);
      check_attempt(member, step);
      member.bounds->accept(member.next_bounds);
      member.scheme->accept();
      changed = true;
    }
  }
  if (equation_->has_comparison_principle) {
    mesh_moved_ = false;
    SteadySearch(*this).check_firmness();
    mesh_moved_ = true;
  }
  return changed;
}

} // namespace kinemesh::internal
