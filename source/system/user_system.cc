// A system that the case file spells out. Each field obeys
//
//     c u_t + b . grad u + div F = div(D grad u) + S,
//
// with terms that may depend on all fields.

#include <kinemesh/base/names.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/system/equation.h>

#include <fmt/format.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

const Key<std::string> fields_key(
    fields_path, "", readers::text(),
    "The names of the unknowns of a system, as a, b. Each has its terms in 'subsection Field a' of "
    "Equation, and may have its walls in 'subsection Field a' of Boundary.");

Unknowns read_fields(const Settings &settings, int) {
  const Text text = settings.text(fields_path);
  if (text.empty())
    text.refuse("name the unknowns here, as a, b");
  Unknowns unknowns{{}, 1, true};
  for (const Text &name : text.split(',')) {
    if (!is_identifier(name.view()) || name.view() == "pi" || name.view() == "error" ||
        (name.view().size() == 1 &&
         std::string_view("xyzt").find(name.view()) != std::string::npos))
      name.refuse("a field's name is a letter followed by letters, digits or '_', and is not x, y, "
                  "z, t, pi or error; put commas between names");
    if (std::ranges::any_of(unknowns.fields,
                            [&](const std::string &other) { return name.is(other); }))
      name.refuse("two fields have this name, apart from capitals; rename one");
    if (std::ssize(unknowns.fields) == max_fields)
      name.refuse(fmt::format("a system has at most {} fields", max_fields));
    unknowns.fields.push_back(name.str());
  }
  return unknowns;
}

/// The eigenvalues of a matrix of size k lie within sqrt((k - 1) / k variance) of their mean, if
/// they are real (Wolkowicz and Styan). The variance is a trace, and so free of the fields' units.
struct Spectrum {
  explicit Spectrum(const std::vector<Formulas> &matrix)
      : size(static_cast<double>(matrix.size())) {
    for (std::size_t i = 0; i < matrix.size(); ++i)
      mean = mean + matrix[i][i] / size;
    for (std::size_t i = 0; i < matrix.size() && size > 1; ++i)
      for (std::size_t j = 0; j < matrix.size(); ++j) {
        const Formula product =
            i == j ? (matrix[i][i] - mean) * (matrix[i][i] - mean) : matrix[i][j] * matrix[j][i];
        variance = variance + product;
        gross = gross + size_of(product);
      }
  }

  Formula radius() const { return root(larger((size - 1) / size * variance, 0)); }

  double size;
  Formula mean;
  Formula variance;
  Formula gross; ///< the same sum without cancellation
};

/// The explicit terms. Fields whose fluxes do not depend on each other have their own waves, so a
/// fast one does not smear a slow one.
class Transport {
public:
  struct Terms {
    Formulas flux;
    Formulas velocity;
    Formula inverse_capacity;
    std::optional<int> entry; ///< of that in the state, if it varies
  };

  explicit Transport(std::vector<Terms> fields) : fields_(std::move(fields)) {
    const int count = static_cast<int>(fields_.size());
    std::vector<int> labels(count);
    std::iota(labels.begin(), labels.end(), 0);
    for (int k = 0; k < count; ++k)
      for (int l = 0; l < count; ++l)
        if (std::ranges::any_of(fields_[k].flux,
                                [&](const Formula &f) { return f.depends_on(field_value(l)); }))
          std::ranges::replace(labels, int{labels[l]}, int{labels[k]});
    for (int k = 0; k < count; ++k)
      groups_[labels[k]].push_back(k);
  }

  const std::map<int, std::vector<int>> &groups() const { return groups_; }

  /// Of a group's waves across an area, as a function of the fields.
  Spectrum spectrum(const std::vector<int> &group, const Formulas &area) const {
    std::vector<Formulas> matrix;
    for (const int k : group) {
      Formulas &row = matrix.emplace_back();
      for (const int l : group)
        row.push_back(fields_[k].inverse_capacity *
                      (dot(fields_[k].flux, area).derivative(field_value(l)) +
                       (k == l ? dot(fields_[k].velocity, area) : 0)));
    }
    return Spectrum(matrix);
  }

  // A shock can outrun the waves of both its states, so their mean counts too.
  FaceFlux operator()(const Face &face, Riemann kind) const {
    Formulas middle(fields_.size());
    for (std::size_t k = 0; k < middle.size(); ++k)
      middle[k] = 0.5 * (face.left[k] + face.right[k]);
    FaceFlux result{middle, middle, 0};
    for (const auto &[label, group] : groups_) {
      const Spectrum waves = spectrum(group, face.area);
      const auto extreme = [&](double sense) {
        const Formula bound = sense * waves.mean + waves.radius();
        return sense * larger(at_state(bound, middle),
                              larger(at_state(bound, face.left), at_state(bound, face.right))) -
               face.sweep;
      };
      const WaveFan fan(kind, extreme(-1), extreme(1));
      result.speed = larger(result.speed, fan.speed());
      for (const int k : group) {
        result.out[k] = seen_from(face.left_node, k, face, middle, fan);
        result.in[k] = seen_from(face.right_node, k, face, middle, fan);
      }
    }
    return result;
  }

private:
  /// A node divides the flux by its own capacity, and b . grad u is div(b u) - u div b.
  Formula seen_from(const Formulas &node, int k, const Face &face, const Formulas &middle,
                    const WaveFan &fan) const {
    const Terms &own = fields_[k];
    const Formula carrier = at_state(dot(own.velocity, face.area), middle);
    const auto flux = [&](const Formulas &state) {
      return (own.entry ? node[*own.entry] : own.inverse_capacity) *
                 (at_state(dot(own.flux, face.area), state) + carrier * (state[k] - node[k])) -
             face.sweep * state[k];
    };
    return fan.flux(flux(face.left), flux(face.right), face.right[k] - face.left[k]);
  }

  std::vector<Terms> fields_;
  std::map<int, std::vector<int>> groups_;
};

class UserSystem : public SystemEquation {
public:
  explicit UserSystem(const Settings &settings)
      : SystemEquation(settings, BoundaryKind::derivative, {}) {
    law.state = law.conserved = field_values(components.size());
    law.convects = false;
    std::vector<Transport::Terms> explicit_terms;
    for (int k = 0; k < field_count(); ++k) {
      check_signs(settings, k);
      if (is_manufactured(k))
        components[k].source.formula =
            terms_at_exact_solution(k).residual(components[k].exact->formula, domain);
      explicit_terms.push_back(split_terms(components[k]));
      law.controlled.push_back({{k}, {{field_value(k), ControlledFields::noise * law.state[k]}}});
    }
    for (int k = 0; k < field_count(); ++k)
      for (const BoundaryCondition &condition : components[k].boundary)
        check_wall(settings, k, condition);
    const Transport transport(explicit_terms);
    require_real_waves(transport);
    law.flux = transport;
    if (!has_stiff_terms()) {
      stiff.clear();
      law.convects = true;
    }
  }

private:
  void check_signs(const Settings &settings, int field) {
    const Component &u = components[field];
    const std::optional<double> capacity = u.capacity.formula.constant();
    if (capacity < 0.0 && capacity)
      settings.text(u.capacity.name).refuse("must be positive, or 0 for an elliptic field");
    if (u.diffusivity.formula.constant().value_or(0) < 0)
      settings.text(u.diffusivity.name)
          .refuse("must not be negative: backward diffusion is ill-posed");
    if (u.capacity.is_zero() && !all_zero(u.velocity))
      settings.text(u.velocity.front().name)
          .refuse("a field with Capacity = 0 takes no velocity; write its convection as Flux");
    if (!capacity)
      data_rules.push_back({u.capacity.name, "this is not positive", u.capacity.formula,
                            Requirement::Margin::positive});
    if (!u.diffusivity.formula.constant())
      data_rules.push_back({u.diffusivity.name, "this is negative", u.diffusivity.formula,
                            Requirement::Margin::rounding});
  }

  /// What gradients add to a flux is stiff, and so is all of an elliptic field's.
  Transport::Terms split_terms(const Component &u) {
    const int field = static_cast<int>(stiff.size());
    const bool is_elliptic = u.capacity.is_zero();
    StiffField &own = stiff.emplace_back(StiffField{u.capacity.formula, {}, u.source.formula});
    Transport::Terms terms{{}, {}, is_elliptic ? Formula(1) : 1 / u.capacity.formula, {}};
    for (int d = 0; d < dimension; ++d) {
      const Formula &whole = u.flux[d].formula;
      const Formula local = is_elliptic ? Formula() : without_gradients(whole);
      own.flux.push_back((local.identity() == whole.identity() ? Formula() : whole - local) -
                         u.diffusivity.formula * field_slope(field, d));
      terms.flux.push_back(local);
      terms.velocity.push_back(u.velocity[d].formula);
      law.convects = law.convects || !local.is_zero() || !u.velocity[d].is_zero();
    }
    if (!terms.inverse_capacity.constant()) {
      terms.entry = law.state.size();
      law.state.push_back(terms.inverse_capacity);
    }
    return terms;
  }

  void check_wall(const Settings &settings, int field, const BoundaryCondition &condition) const {
    if (condition.kind == BoundaryKind::reflecting)
      settings.text(condition.key)
          .refuse("'wall' is for a gas or water; 'flux: 0' closes a wall for a field");
    if (condition.kind != BoundaryKind::derivative && condition.kind != BoundaryKind::outflow)
      return;
    for (int l = 0; l < field_count(); ++l) {
      const BoundaryKind other = components[l].boundary[condition.number].kind;
      for (int d = 0;
           d < dimension && (other == BoundaryKind::value || other == BoundaryKind::flux); ++d)
        if (any_depends_on(components[field].flux, field_slope(l, d)))
          settings.text(condition.key)
              .refuse(fmt::format("the flux of {0} uses the gradient of {1}, which {2} does not "
                                  "give; let {0} have 'flux' or 'dirichlet' there",
                                  field_names()[field], field_names()[l], condition.wall.name()));
    }
  }

  // For more than two fields the test is necessary, but not sufficient.
  void require_real_waves(const Transport &transport) {
    constexpr double rounding = 1e-8;
    for (const auto &entry : transport.groups()) {
      const std::vector<int> &group = entry.second;
      const bool diffuses =
          std::ranges::none_of(group, [&](int k) { return components[k].diffusivity.is_zero(); });
      for (int d = 0; d < dimension && group.size() > 1 && !diffuses; ++d) {
        Formulas normal(dimension);
        normal[d] = 1;
        const Spectrum waves = transport.spectrum(group, normal);
        const int culprit =
            *std::ranges::find_if(group, [&](int k) { return !all_zero(components[k].flux); });
        data_rules.push_back(
            {key_of(culprit, "Flux"),
             "the Jacobian of the fluxes has complex eigenvalues, so the system is not hyperbolic",
             waves.variance + rounding * waves.gross});
      }
    }
  }

  bool has_stiff_terms() const {
    for (int k = 0; k < field_count(); ++k)
      if (holds_values(k) || !stiff[k].source.is_zero() ||
          std::ranges::any_of(components[k].boundary, [](const BoundaryCondition &wall) {
            return wall.kind == BoundaryKind::flux && !wall.data.is_zero();
          }))
        return true;
    return false;
  }
};

const EquationRegistration
    registration({.name = "system",
                  .noun = "a system",
                  .unknowns_of = read_fields,
                  .with_fields = "system",
                  .read = [](const Settings &settings) -> std::unique_ptr<Equation> {
                    return std::make_unique<UserSystem>(settings);
                  }});

} // namespace
} // namespace kinemesh::internal
