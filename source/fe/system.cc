// Linear elements for a system, by flux-corrected transport (Kuzmin, Moeller, Shadid and Shashkov).
// A step with lumped masses and Rusanov's flux keeps the state admissible. The antidiffusive fluxes
// would turn it into Galerkin's step with the consistent masses; Zalesak's limiter admits as much
// of them as makes no new extremes.

#include <kinemesh/grid/loops.h>
#include <kinemesh/system/discretisation.h>

namespace kinemesh::internal {
namespace {

class FluxCorrection : public SystemFluxes {
public:
  FluxCorrection(const SystemEquation &equation, const EdgeMesh &mesh)
      : SystemFluxes(equation, mesh), central_(compile(Riemann::central)),
        shares_(high_.size(), block_.make_array()), lower_(block_.make_array()), upper_(lower_),
        losses_(lower_), gains_(lower_), bend_(lower_), at_first_(shares_), at_second_(shares_) {
    for (const ControlledFields &group : equation.law.controlled)
      for (const auto &[value, slack] : group.controls) {
        Formulas formulas = {value, size_of(slack)};
        for (const int k : group.fields)
          formulas.push_back(value.derivative(field_value(k)));
        controls_.push_back({NodeFormulas({value}), NodeFormulas(formulas)});
      }
  }

private:
  struct Control {
    NodeFormulas value;
    NodeFormulas
        linearised; ///< the value, its slack, and its derivative by each field of the group
  };

  template <typename Visit>
  void for_each_set(const Visit &visit) const {
    for (std::size_t set = 0; set < high_.size(); ++set)
      visit(set, mesh_.edges()[set].range, mesh_.edges()[set].shift);
  }

  void sharpen(const Array &u) override {
    find_low_order();
    add_up(low_, rate_);
    take_euler_step(u, rate_, low_step_);
    find_antidiffusion(u);
    auto control = controls_.begin();
    for (const ControlledFields &group : equation_.law.controlled) {
      for (Array &share : shares_)
        fill(share, 1);
      for (std::size_t n = 0; n < group.controls.size(); ++n)
        limit(*control++, group.fields, u);
      for_each_set([&](std::size_t set, const Range &range, Offset) {
        for (const int k : group.fields)
          for (const int side : {k, count_ + k})
            for_each(
                block_, range,
                [flux = high_[set][side].data(), low = low_[set][side].data(),
                 share = shares_[set].data()](Offset i) { flux[i] = low[i] + share[i] * flux[i]; });
      });
    }
  }

  /// Leaves in `high_` what Galerkin's fluxes add to those of low order.
  void find_antidiffusion(const Array &u) {
    for_each_set([&](std::size_t set, const Range &range, Offset s) {
      evaluate(central_, set, high_[set]);
      high_[set].back() = low_[set].back();
      for (int side = 0; side < 2 * count_; ++side) {
        const Offset first = side % count_ * block_.size();
        for_each(block_, range,
                 [s, per_time = 1 / step_, flux = high_[set][side].data(),
                  low = low_[set][side].data(), mass = mesh_.edges()[set].mass.data(),
                  before = &u[first], after = &low_step_[first]](Offset i) {
                   flux[i] += per_time * mass[i] *
                                  ((after[i + s] - before[i + s]) - (after[i] - before[i])) -
                              low[i];
                 });
      }
    });
  }

  /// Lets two bounds include the values at each node's neighbours.
  void include_neighbours(const Array &values, Array &lower, Array &upper) const {
    for_each_set([&](std::size_t, const Range &range, Offset s) {
      for (const Offset own : {Offset{0}, s})
        for_each(block_, range,
                 [lower = lower.data() + own, upper = upper.data() + own,
                  other = values.data() + s - own](Offset i) {
                   lower[i] = lesser(lower[i], other[i]);
                   upper[i] = greater(upper[i], other[i]);
                 });
    });
  }

  /// A smooth extreme may lie between the nodes. So where all second differences nearby have one
  /// sign, the bound gives way by the least of them, but by no more than cells^-1.5 of itself or of
  /// the range. That is the relaxation of Guermond, Nazarov, Popov and Tomas.
  void find_bounds(const Array &before, const Array &after, const Array &slack) {
    fill(bend_, 0);
    for_each_set([&](std::size_t, const Range &range, Offset s) {
      for (const Offset own : {Offset{0}, s})
        for_each(block_, range,
                 [weight = 1.0 / static_cast<double>(high_.size()), bend = bend_.data() + own,
                  here = before.data() + own, other = before.data() + s - own](Offset i) {
                   bend[i] += weight * (other[i] - here[i]);
                 });
    });
    losses_ = gains_ = bend_;
    include_neighbours(bend_, losses_, gains_);
    for_each(block_, block_.node_range(),
             [lower = lower_.data(), upper = upper_.data(), a = before.data(),
              b = after.data()](Offset i) {
               lower[i] = lesser(a[i], b[i]);
               upper[i] = greater(a[i], b[i]);
             });
    include_neighbours(before, lower_, upper_);
    include_neighbours(after, lower_, upper_);
    for_each(block_, block_.node_range(),
             [lower = lower_.data(), upper = upper_.data(), least = losses_.data(),
              most = gains_.data(), slack = slack.data(), range = spread(block_, before),
              share = std::pow(block_.most_whole_cells(), -1.5)](Offset i) {
               const double down = share * lesser(range, std::abs(lower[i]));
               const double up = share * lesser(range, std::abs(upper[i]));
               lower[i] -= lesser(greater(least[i], 0), down) + slack[i];
               upper[i] += lesser(greater(-most[i], 0), up) + slack[i];
             });
  }

  /// The rates at which each face would change the control at its two nodes, and their sums by
  /// sign.
  void find_effects(const std::vector<int> &fields) {
    fill(losses_, 0);
    fill(gains_, 0);
    for_each_set([&](std::size_t set, const Range &range, Offset s) {
      fill(at_first_[set], 0);
      fill(at_second_[set], 0);
      for (std::size_t n = 0; n < fields.size(); ++n)
        for_each(block_, range,
                 [s, first = at_first_[set].data(), second = at_second_[set].data(),
                  slope = after_[2 + n].data(), out = high_[set][fields[n]].data(),
                  in = high_[set][count_ + fields[n]].data()](Offset i) {
                   first[i] -= slope[i] * out[i];
                   second[i] += slope[i + s] * in[i];
                 });
      for (const Offset own : {Offset{0}, s})
        for_each(block_, range,
                 [loss = losses_.data() + own, gain = gains_.data() + own,
                  effect = (own == 0 ? at_first_ : at_second_)[set].data()](Offset i) {
                   loss[i] += lesser(effect[i], 0);
                   gain[i] += greater(effect[i], 0);
                 });
    });
  }

  void limit(const Control &control, const std::vector<int> &fields, const Array &u) {
    Bindings bindings(time_);
    bindings.bind_fields(u, block_.size());
    control.value.evaluate(bindings, block_, block_.node_range(), before_);
    bindings.bind_fields(low_step_, block_.size());
    control.linearised.evaluate(bindings, block_, block_.node_range(), after_);
    find_bounds(before_[0], after_[0], after_[1]);
    find_effects(fields);

    // The sums become the shares that a node can take. Without a value it takes nothing.
    for_each(block_, block_.node_range(),
             [per_time = 1 / step_, loss = losses_.data(), gain = gains_.data(),
              lower = lower_.data(), upper = upper_.data(), value = after_[0].data(),
              v = mesh_.volumes().data(), growth = mesh_.growth().data()](Offset i) {
               constexpr double tiny = std::numeric_limits<double>::min();
               const double room = per_time * (v[i] + growth[i]);
               loss[i] = lesser(greater(room * (value[i] - lower[i]) / (tiny - loss[i]), 0), 1);
               gain[i] = lesser(greater(room * (upper[i] - value[i]) / (tiny + gain[i]), 0), 1);
             });
    for_each_set([&](std::size_t set, const Range &range, Offset s) {
      for (const Offset own : {Offset{0}, s})
        for_each(block_, range,
                 [share = shares_[set].data(), loss = losses_.data() + own,
                  gain = gains_.data() + own,
                  effect = (own == 0 ? at_first_ : at_second_)[set].data()](Offset i) {
                   const double up = gain[i];
                   const double down = loss[i];
                   share[i] = lesser(share[i], effect[i] > 0 ? up : effect[i] == 0 ? 1 : down);
                 });
    });
  }

  NodeFormulas central_;
  std::vector<Control> controls_;
  Arrays shares_; ///< of each face's antidiffusive flux
  Array rate_;
  Array low_step_;

  // Of the control at hand.
  Arrays before_;
  Arrays after_;
  Array lower_;
  Array upper_;
  Array losses_;
  Array gains_;
  Array bend_;
  Arrays at_first_;
  Arrays at_second_;
};

std::unique_ptr<SystemFluxes> make_fluxes(const SystemEquation &equation, const EdgeMesh &mesh) {
  return std::make_unique<FluxCorrection>(equation, mesh);
}

/// Up to this Courant number, the step of low order is a mean of admissible states.
constexpr double courant = 0.5;

const Registration<Scheme> registration(
    "fe-system", "linear elements for a system, with flux-corrected transport",
    [](const Scheme::Context &context) {
      context.settings.refuse_if_changed(
          {degree_key.path},
          "for a system fe has degree 1 only; dealii takes a parabolic one to any degree");
      return make_system_scheme(context, {Weighting::galerkin, make_fluxes, courant});
    },
    system_support("fe"));

} // namespace
} // namespace kinemesh::internal
