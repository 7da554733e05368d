// The shallow-water equations over a bed. The state is depth, velocity and the surface's height;
// depth, discharge and the bed's height are stored.
//
// Fluxes follow the hydrostatic reconstruction of Audusse, Bouchut, Bristeau, Klein and Perthame:
// only the water above the higher of a face's two beds takes part in its Riemann problem. The rest
// of it, and the bed, rest while the face sweeps over them. So a level surface stays level.

#include "fluid.h"

#include <kinemesh/equation/bounds.h>
#include <kinemesh/equation/written_form.h>
#include <kinemesh/settings/readers.h>

namespace kinemesh::internal {

const Key<double> gravity_key("Water/Gravity", "9.81", readers::positive_real(),
                              "The acceleration of gravity.");

namespace {

const Key<Formula> bottom_key("Water/Bottom", "0", readers::formula(Dependence::space),
                              "The height of the bed.");

/// Relative to the greatest depth in the data: in less water, the velocity is taken to fade.
constexpr double film = 1e-6;

/// Relative to the waves' speed. Tight bounds on a uniform velocity would cost the order, and with
/// none a film would race ahead.
constexpr double velocity_slack = 0.02;

struct WaterSide {
  WaterSide(const Formulas &state, const Formulas &node, const Face &face)
      : depth(larger(state.front(), 0)), velocity(state.begin() + 1, state.end() - 1),
        bed(state.back() - state.front()), passage(dot(velocity, face.area) - face.sweep),
        node_depth(node.front()), node_bed(node.back() - node.front()) {}

  /// What a unit of depth carries of a conserved field.
  Formula carried(std::size_t field) const { return field == 0 ? Formula(1) : velocity[field - 1]; }

  Formula depth;
  Formulas velocity;
  Formula bed;
  Formula passage; ///< the flow through the face for each unit of depth
  Formula node_depth;
  Formula node_bed;
};

class WaterFlux {
public:
  WaterFlux(const Face &face, double gravity)
      : face_(face), gravity_(gravity), sides_{WaterSide(face.left, face.left_node, face),
                                               WaterSide(face.right, face.right_node, face)},
        step_(sides_[1].bed - sides_[0].bed), above_{
                                                  larger(sides_[0].depth - larger(step_, 0), 0),
                                                  larger(sides_[1].depth - larger(-step_, 0), 0)} {}

  /// The central flux is of second order in the bed's slope, but not balanced at a shore.
  FaceFlux operator()(Riemann kind) const {
    if (kind != Riemann::central)
      return hydrostatic(kind);
    FaceFlux result = hydrostatic(Riemann::rusanov);
    const auto &[left, right] = sides_;
    const Formula wet = smaller(above_[0], above_[1]);
    const Formula pressure =
        0.25 * gravity_ * (left.depth * left.depth + right.depth * right.depth);
    const Formula slope = 0.25 * gravity_ * (left.depth + right.depth) * step_;
    for (std::size_t k = 0; k < result.out.size(); ++k) {
      const bool is_bed = k + 1 == result.out.size();
      const Formula carried = is_bed ? -0.5 * face_.sweep * (left.bed + right.bed)
                                     : 0.5 * (left.depth * left.passage * left.carried(k) +
                                              right.depth * right.passage * right.carried(k));
      const Formula area = is_bed ? Formula() : area_for(k);
      result.out[k] = if_positive(wet, carried + (pressure + slope) * area, result.out[k]);
      result.in[k] = if_positive(wet, carried + (pressure - slope) * area, result.in[k]);
    }
    return result;
  }

private:
  /// On which the pressure acts in the equation of a field.
  Formula area_for(std::size_t field) const {
    return field == 0 ? Formula() : face_.area[field - 1];
  }

  Formula swept(const Formula &left, const Formula &right) const {
    return -face_.sweep * if_positive(face_.sweep, right, left);
  }

  /// The pressure on the step, and on the slope from the face back to the node.
  Formula bed_force(int side) const {
    const WaterSide &own = sides_[side];
    return 0.5 * gravity_ *
           (own.depth * own.depth - above_[side] * above_[side] +
            (own.depth + own.node_depth) * (own.bed - own.node_bed));
  }

  FaceFlux hydrostatic(Riemann kind) const {
    const auto wave = [&](int side) {
      return root(gravity_ * above_[side] * dot(face_.area, face_.area));
    };
    const WaveFan fan(kind, smaller(sides_[0].passage - wave(0), sides_[1].passage - wave(1)),
                      larger(sides_[0].passage + wave(0), sides_[1].passage + wave(1)));
    FaceFlux result{{}, {}, larger(fan.speed(), size_of(face_.sweep))};
    for (std::size_t k = 0; k <= face_.area.size(); ++k) {
      const auto moving = [&](int side) { return above_[side] * sides_[side].carried(k); };
      const auto resting = [&](int side) {
        return (sides_[side].depth - above_[side]) * sides_[side].carried(k);
      };
      const auto flux = [&](int side) {
        return moving(side) * sides_[side].passage +
               0.5 * gravity_ * above_[side] * above_[side] * area_for(k);
      };
      const Formula shared =
          fan.flux(flux(0), flux(1), moving(1) - moving(0)) + swept(resting(0), resting(1));
      result.out.push_back(shared + bed_force(0) * area_for(k));
      result.in.push_back(shared + bed_force(1) * area_for(k));
    }
    result.out.push_back(swept(sides_[0].bed, sides_[1].bed));
    result.in.push_back(result.out.back());
    return result;
  }

  Face face_;
  double gravity_;
  std::array<WaterSide, 2> sides_;
  Formula step_;
  std::array<Formula, 2> above_;
};

class WaterEquation : public FluidEquation {
public:
  explicit WaterEquation(const Settings &settings) : FluidEquation(settings) {
    if (dimension > 2)
      settings.text("Dimension").refuse("shallow water has Dimension = 1 or 2");
    const double gravity = settings[gravity_key];
    const Component &given = components.front();
    const double deepest = range_of_data(given, domain, times(), &given.initial.formula).upper;
    const double thin = film * (deepest > 0 ? deepest : film * std::ranges::max(domain.lengths()));

    const Formulas fields = field_values(components.size() + 1);
    const Formula &depth = fields.front();
    const Formula wet = larger(depth, thin);
    const Formula inverse_depth =
        2 * depth / (depth * depth + wet * wet); // after Kurganov and Petrova
    law.bed = domain.repeated(settings[bottom_key]);
    law.conserved = law.state = {depth};
    for (const Formula &component : velocity_in(fields)) {
      law.conserved.push_back(depth * component);
      law.state.push_back(component * inverse_depth);
    }
    law.conserved.push_back(*law.bed);
    law.state.push_back(depth + fields.back());
    law.flux = [gravity](const Face &face, Riemann kind) { return WaterFlux(face, gravity)(kind); };
    law.positive.insert(law.positive.begin(), {"", "the depth is negative", depth});
    data_rules.push_back({bottom_key.path, "this is not finite",
                          std::numeric_limits<double>::max() - size_of(*law.bed)});

    const Formula celerity = root(gravity * wet);
    ControlledFields &all = law.controlled.emplace_back(ControlledFields{
        {0, dimension + 1},
        {{law.state.back(), ControlledFields::noise * (wet + size_of(fields.back()))}}});
    for (const int k : velocity_fields) {
      all.fields.push_back(k);
      all.controls.push_back({law.state[k], velocity_slack * celerity});

      signals[k] = {depth * fields[k], wet * celerity}; // the velocity of a film is of no account
    }

    take_sources();
    for (int d = 0; d < dimension && source_is_manufactured; ++d)
      law.source[d + 1] =
          law.source[d + 1] + gravity * given.exact->formula * law.bed->derivative(coordinate(d));
  }
};

const WrittenForm written("shallow-water",
                          {"∂_t h + ∇ · ( h *u ) = 0",
                           "∂_t ( h *u ) + ∇ · ( h *u ⊗ *u ) + g h ∇ ( h + B ) = 0"},
                          {{"g", "Water/Gravity"}, {"B", "Water/Bottom"}});

const EquationRegistration registration(
    {.name = "shallow-water",
     .noun = "shallow water",
     .section = "Water",
     .unknowns_of = [](const Settings &,
                       int dimension) { return FluidEquation::fields_for(dimension, "h", {}); },
     .read = [](const Settings &settings) -> std::unique_ptr<Equation> {
       return std::make_unique<WaterEquation>(settings);
     }});

} // namespace
} // namespace kinemesh::internal
