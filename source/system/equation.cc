#include <kinemesh/settings/readers.h>
#include <kinemesh/system/equation.h>
#include <kinemesh/system/node_formulas.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// By dimension: the initial state is checked on a mesh with so many cells a direction.
constexpr std::array sample_cells = {1021, 97, 23};

constexpr std::array scalar_keys = {"Velocity", "Flux",          "Diffusivity",   "Source",
                                    "Capacity", "Initial value", "Exact solution"};

void refuse_higher_derivatives(const Formula &flux, const Text &text) {
  for (int field = 0; field < max_fields; ++field)
    for (int k = static_cast<int>(Variable::u_xx); k <= static_cast<int>(Variable::u_max); ++k)
      if (flux.depends_on(of_field(field, static_cast<Variable>(k))))
        text.refuse("a flux may use first derivatives only; give a second one a field of its own, "
                    "with Capacity = 0");
}

} // namespace

const Key<Formulas> positive_key(
    "Equation/Positive", "",
    [](const Text &text, const Scope &scope) {
      Formulas formulas;
      for (const Text &piece : text.split(';'))
        if (!piece.empty())
          formulas.push_back(readers::formula(Dependence::space_time_solution)(piece, scope));
      if (!formulas.empty() && !scope.unknowns().is_system)
        text.refuse("this needs Equation/Fields; a single equation keeps its bounds by itself");
      return formulas;
    },
    "For a system: formulas of the fields that must not become negative, with ';' between them.");

SystemEquation::SystemEquation(const Settings &settings, BoundaryKind default_wall,
                               const std::vector<int> &optional)
    : Equation(settings) {
  has_comparison_principle = false;
  for (const std::string name : scalar_keys)
    settings.refuse_if_changed(
        {"Equation/" + name},
        fmt::format("in {}, this key belongs in the subsection of a field, such as 'Field {}'",
                    type->noun, field_names().front()));
  settings.refuse_if_changed({InteriorCondition::key(), mesh_file_path},
                             type->noun + " does not take this key; remove it");

  std::vector<int> omitted;
  for (int k = 0; k < std::ssize(field_names()); ++k) {
    const bool is_given = std::ranges::any_of(
        scalar_keys, [&](const char *name) { return settings.is_set(key_of(k, name)); });
    if (!is_given && std::ranges::count(optional, k) == 0)
      settings.text(settings.text(fields_path).empty() ? equation_type_path : fields_path)
          .refuse(fmt::format("nothing is said of the field {0}; add 'subsection Field {0}' to "
                              "Equation, with at least its Initial value",
                              field_names()[k]));
    components.push_back(read_field(settings, k));
    if (!is_given)
      omitted.push_back(k);
  }
  for (const int k : omitted)
    if (components.front().exact)
      components[k].exact = components[k].initial;

  views.clear();
  for (int k = 0; k < field_count(); ++k) {
    if (components[k].exact.has_value() != components.front().exact.has_value() ||
        (manufactured_[k] && !components[k].exact))
      settings.text(key_of(components[k].exact ? 0 : k, "Exact solution"))
          .refuse("an exact solution, and a source that is manufactured from it, need this key for "
                  "every field");
    views.push_back({k == 0 ? "solution" : "field-" + field_names()[k], field_names()[k], {k}});
    signals.push_back({field_value(k), field_value(k)});
  }
  for (int k = 0; k < field_count(); ++k) {
    read_walls(settings, k, default_wall);
    require_finite_terms(components[k]);
  }

  const std::vector<Text> typed = settings.text(positive_key.path).split(';');
  for (const Text &piece : typed)
    for (const Formula &formula : settings.read(positive_key.read, piece))
      law.positive.push_back({positive_key.path, piece.trimmed().str() + " is negative",
                              domain.repeated(formula), Requirement::Margin::rounding});
}

std::string SystemEquation::key_of(int field, const std::string &name) const {
  return path_for_field("Equation/" + name, field_names()[field]);
}

Component SystemEquation::read_field(const Settings &settings, int field) {
  const auto text = [&](const char *name) { return settings.text(key_of(field, name)); };
  const auto term = [&](const char *name, Dependence allowed) {
    return Coefficient{key_of(field, name),
                       domain.repeated(settings.read(readers::formula(allowed), text(name)))};
  };
  const auto vector = [&](const char *name, Dependence allowed) {
    Formulas formulas = settings.read(readers::vector_formula(allowed), text(name));
    for (Formula &formula : formulas) {
      refuse_higher_derivatives(formula, text(name));
      formula = domain.repeated(formula);
    }
    return named(key_of(field, name), formulas);
  };
  constexpr Dependence of_fields = Dependence::space_time_solution;
  if (text("Diffusivity").split(';').size() > 1)
    text("Diffusivity")
        .refuse(
            "a field takes one formula here; write a tensor's flux under Flux, with derivatives");

  Component u;
  u.velocity = vector("Velocity", of_fields);
  u.flux = vector("Flux", Dependence::derivatives);
  u.diffusivity = term("Diffusivity", of_fields);
  u.capacity = term("Capacity", of_fields);
  manufactured_.push_back(readers::is_keyword(text("Source"), "manufactured", settings.scope()));
  u.source =
      manufactured_.back() ? Coefficient{key_of(field, "Source"), 0} : term("Source", of_fields);
  if (!text("Exact solution").empty())
    u.exact = term("Exact solution", Dependence::space_time);
  u.initial = text("Initial value").empty()
                  ? u.exact.value_or(Coefficient{key_of(field, "Initial value"), 0})
                  : term("Initial value", Dependence::space_time);
  return u;
}

Formula SystemEquation::at_exact_solution(Formula term) const {
  for (int k = 0; k < field_count() && components[k].exact; ++k) {
    const Formula &u = components[k].exact->formula;
    term = term.substitute(field_value(k), u);
    for (int d = 0; d < dimension; ++d)
      if (const Variable slope = field_slope(k, d); term.depends_on(slope))
        term = term.substitute(slope, u.derivative(coordinate(d)));
  }
  return term;
}

Component SystemEquation::terms_at_exact_solution(int field) const {
  Component terms = components[field];
  for (std::vector<Coefficient> *const vector : {&terms.velocity, &terms.flux})
    for (Coefficient &term : *vector)
      term.formula = at_exact_solution(term.formula);
  for (Coefficient *const term : {&terms.diffusivity, &terms.capacity})
    term->formula = at_exact_solution(term->formula);
  return terms;
}

Formula SystemEquation::without_gradients(Formula term) const {
  for (int k = 0; k < field_count(); ++k)
    for (int d = 0; d < dimension; ++d)
      if (term.depends_on(field_slope(k, d)))
        term = term.substitute(field_slope(k, d), 0);
  return term;
}

void SystemEquation::read_walls(const Settings &settings, int field, BoundaryKind otherwise) {
  components[field].boundary =
      read_boundary(settings, domain, terms_at_exact_solution(field), field, otherwise);
  for (BoundaryCondition &condition : components[field].boundary) {
    if (!condition.is_whole() || condition.kind == BoundaryKind::free)
      settings.text(condition.key)
          .refuse(type->noun +
                  " takes neither 'where' nor 'free'; give one condition for the whole wall");
    condition.data.formula = domain.repeated(condition.data.formula);
  }
}

void SystemEquation::require_finite_terms(const Component &terms) {
  const auto require = [&](const Coefficient &term, std::optional<Wall> wall = {}) {
    if (const Formula value = without_gradients(term.formula); !value.constant())
      data_rules.push_back(
          {term.name, "this is not finite", finite_margin(value), Requirement::Margin::none, wall});
  };
  for (const auto &list :
       {terms.velocity, terms.flux, std::vector{terms.diffusivity, terms.capacity, terms.source}})
    for (const Coefficient &term : list)
      require(term);
  for (const BoundaryCondition &condition : terms.boundary)
    require(condition.data, condition.wall);
}

bool SystemEquation::holds_values(int field) const {
  return !stiff.empty() && (stiff[field].capacity.is_zero() ||
                            !std::ranges::all_of(stiff[field].flux, &Formula::is_zero));
}

void SystemEquation::check(const Settings &settings) const {
  const int cells = sample_cells[dimension - 1];
  const Mesh mesh = domain.initial_mesh(Block(dimension, {cells, cells, cells})).physical();
  std::vector<Requirement> rules;
  Formulas initial;
  for (int k = 0; k < field_count(); ++k) {
    initial.push_back(components[k].initial.formula);
    rules.push_back(
        {components[k].initial.name, "this is not finite", finite_margin(field_value(k))});
  }
  for (Requirement rule : law.positive) {
    // A fluid's own rules are on single fields.
    for (int k = 0; k < field_count() && rule.key.empty(); ++k)
      if (rule.value.depends_on(field_value(k)))
        rule.key = components[k].initial.name;
    rules.push_back(rule);
  }
  rules.insert(rules.end(), data_rules.begin(), data_rules.end());

  Bindings bindings(start_time);
  bindings.bind_positions(mesh.x);
  Arrays state;
  NodeFormulas(initial).evaluate(bindings, mesh.block, mesh.block.node_range(), state);
  Requirements requirements(rules);
  if (const auto breach = requirements.first_breach(mesh, state, start_time))
    settings.text(breach->requirement.key)
        .refuse(fmt::format("{} at {}, in the initial state", breach->requirement.complaint,
                            breach->place));
}

} // namespace kinemesh::internal
