// Euler's equations for an ideal gas. The state is density, velocity and pressure; density,
// momentum and total energy are conserved.

#include "fluid.h"

#include <kinemesh/equation/written_form.h>
#include <kinemesh/settings/readers.h>

namespace kinemesh::internal {

const Key<double> gamma_key("Gas/Gamma", "1.4", readers::real(1.001, 100),
                            "The ratio of the specific heats.");

namespace {

/// The gas on one side of a face. Speeds are relative to the face, and fluxes are per area.
struct GasSide {
  GasSide(const Formulas &state, double gamma, const Formulas &normal, const Formula &face_speed)
      : density(state.front()), velocity(state.begin() + 1, state.end() - 1),
        pressure(state.back()), speed(dot(velocity, normal) - face_speed),
        sound(root(gamma * pressure / density)), conserved{density}, flux{density * speed} {
    for (std::size_t d = 0; d < velocity.size(); ++d) {
      conserved.push_back(density * velocity[d]);
      flux.push_back(conserved.back() * speed + pressure * normal[d]);
    }
    conserved.push_back(pressure * (1 / (gamma - 1)) + 0.5 * density * dot(velocity, velocity));
    flux.push_back(conserved.back() * speed + pressure * (speed + face_speed));
  }

  Formula density;
  Formulas velocity;
  Formula pressure;
  Formula speed;
  Formula sound;
  Formulas conserved;
  Formulas flux;
};

class GasFlux {
public:
  GasFlux(const Face &face, double gamma)
      : face_(face), gamma_(gamma),
        area_(root(larger(dot(face.area, face.area), std::numeric_limits<double>::min()))),
        normal_(directions()), face_speed_(face.sweep * (1 / area_)), left_(side(face.left)),
        right_(side(face.right)),
        slowest_(smaller(left_.speed - left_.sound, right_.speed - right_.sound)),
        fastest_(larger(left_.speed + left_.sound, right_.speed + right_.sound)) {}

  FaceFlux operator()(Riemann kind) const {
    const WaveFan fan(kind, slowest_, fastest_);
    Formulas flux = kind == Riemann::upwind ? with_contact() : Formulas(left_.flux.size());
    for (std::size_t k = 0; k < flux.size(); ++k)
      flux[k] =
          area_ * (kind == Riemann::upwind ? flux[k]
                                           : fan.flux(left_.flux[k], right_.flux[k],
                                                      right_.conserved[k] - left_.conserved[k]));
    return {flux, flux, area_ * fan.speed()};
  }

private:
  Formulas directions() const {
    Formulas normal = face_.area;
    for (Formula &component : normal)
      component = component * (1 / area_);
    return normal;
  }

  GasSide side(const Formulas &state) const { return {state, gamma_, normal_, face_speed_}; }

  /// The HLLC flux of Toro, Spruce and Speares, from the side of the contact on which the face
  /// lies.
  Formulas with_contact() const {
    const Formula left_mass = left_.density * (slowest_ - left_.speed);
    const Formula right_mass = right_.density * (fastest_ - right_.speed);
    const Formula contact =
        (right_.pressure - left_.pressure + left_mass * left_.speed - right_mass * right_.speed) /
        (left_mass - right_mass);
    Formulas state = face_.left;
    for (std::size_t k = 0; k < state.size(); ++k)
      state[k] = if_positive(contact, face_.left[k], face_.right[k]);
    const GasSide own = side(state);
    const Formula wave = if_positive(contact, smaller(slowest_, 0), larger(fastest_, 0));

    // Behind the wave the gas is compressed by 1 + squeeze, and pushed to the contact's speed.
    const Formula push = contact - own.speed;
    const Formula squeeze = push / if_positive(size_of(wave), wave - contact, 1);
    const Formula density = own.density * (1 + squeeze);
    Formulas flux = own.flux;
    for (std::size_t k = 0; k < flux.size(); ++k) {
      Formula jump = squeeze * own.conserved[k];
      if (k + 1 == flux.size())
        jump = jump + density * push * (contact + face_speed_) + squeeze * own.pressure;
      else if (k > 0)
        jump = jump + density * push * normal_[k - 1];
      flux[k] = flux[k] + wave * jump;
    }
    return flux;
  }

  Face face_;
  double gamma_;
  Formula area_;
  Formulas normal_;
  Formula face_speed_;
  GasSide left_;
  GasSide right_;
  Formula slowest_;
  Formula fastest_;
};

class GasEquation : public FluidEquation {
public:
  explicit GasEquation(const Settings &settings) : FluidEquation(settings) {
    const double gamma = settings[gamma_key];
    const Formulas fields = field_values(components.size());
    const Formula &first = fields.front();
    const Formula &last = fields.back();
    const Formulas middle = velocity_in(fields);

    law.conserved = GasSide(fields, gamma, Formulas(dimension), 0).conserved;
    law.state = {first};
    for (const Formula &momentum : middle)
      law.state.push_back(momentum * (1 / first));
    law.state.push_back((gamma - 1) * (last - 0.5 * dot(middle, middle) * (1 / first)));
    law.flux = [gamma](const Face &face, Riemann kind) { return GasFlux(face, gamma)(kind); };
    law.positive.insert(
        law.positive.begin(),
        {{"", "the density is not positive", first, Requirement::Margin::positive},
         {"", "the pressure is not positive", last, Requirement::Margin::positive}});
    ControlledFields &all = law.controlled.emplace_back();
    for (int k = 0; k < field_count(); ++k)
      all.fields.push_back(k);
    for (const Formula &value : {first, law.state.back()})
      all.controls.push_back({value, ControlledFields::noise * value});
    take_sources();

    for (const int k : velocity_fields)
      signals[k].size = root(gamma * last / first);
    signals.push_back(
        {Formula::call("log", {last}) - gamma * Formula::call("log", {first}), 1}); // the entropy
  }
};

const WrittenForm
    written("euler",
            {"∂_t rho + ∇ · ( rho *u ) = 0", "∂_t ( rho *u ) + ∇ · ( rho *u ⊗ *u ) + ∇ p = 0",
             "∂_t E + ∇ · ( ( E + p ) *u ) = 0", "E = p / ( gamma − 1 ) + rho *u · *u / 2"},
            {{"gamma", gamma_key.path}});

const EquationRegistration
    registration({.name = "euler",
                  .noun = "a gas",
                  .section = "Gas",
                  .unknowns_of =
                      [](const Settings &, int dimension) {
                        return FluidEquation::fields_for(dimension, "rho", {"p"});
                      },
                  .read = [](const Settings &settings) -> std::unique_ptr<Equation> {
                    return std::make_unique<GasEquation>(settings);
                  }});

} // namespace
} // namespace kinemesh::internal
