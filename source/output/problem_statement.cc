#include <kinemesh/equation/geometry.h>
#include <kinemesh/equation/written_form.h>
#include <kinemesh/output/mathml.h>
#include <kinemesh/output/problem_statement.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <regex>
#include <sstream>

namespace kinemesh::internal {
namespace {

using mathml::symbols;
using mathml::text;

class Statement {
public:
  Statement(const Settings &settings, const std::vector<RunResult> &runs)
      : settings_(settings), equation_(read_equation(settings)), unknowns_(equation_->unknowns),
        form_(WrittenForm::of(equation_->type->name)) {
    state_equations();
    state_domain();
    for (int field = 0; field < field_count(); ++field)
      state_walls(field);
    if (!settings.text("Boundary/Held line").empty())
      add("Held line", equals("u", "Boundary/Held value") + text(" where ") +
                           value("Boundary/Held line") + symbols("= 0"));
    for (const auto &[label, path] :
         {std::pair(equation_->is_steady() ? "First guess" : "Initial value",
                    "Equation/Initial value"),
          {"Exact solution", "Equation/Exact solution"}})
      for (int field = 0; field < field_count(); ++field)
        if (!settings.text(path_of(path, field)).empty())
          add(label, equals(unknown(field), path_of(path, field)));
    state_names(runs);
  }

  std::vector<StatedLine> lines;

private:
  /// Of those that have keys of their own.
  int field_count() const {
    return unknowns_.is_system ? static_cast<int>(unknowns_.fields.size()) : 1;
  }

  std::string unknown(int field) const {
    return unknowns_.is_system || unknowns_.components == 1 ? unknowns_.fields[field] : "*u";
  }

  std::string path_of(const std::string &path, int field) const {
    return unknowns_.is_system ? path_for_field(path, unknowns_.fields[field]) : path;
  }

  std::string formula(const Text &typed) const { return mathml::formula(typed, settings_.scope()); }
  std::string value(const std::string &path) const { return formula(settings_.text(path)); }
  std::string equals(const std::string &name, const std::string &path) const {
    return symbols(name + " =") + value(path);
  }

  /// A label that repeats the last one is left out.
  void add(const std::string &label, const std::string &mathml) {
    lines.push_back({label == last_label_ ? "" : label, mathml});
    last_label_ = label;
  }

  /// Only the terms that the case has.
  std::string transport_equation(int field, std::vector<WrittenForm::Symbol> &used) const {
    const std::string u = unknown(field);
    const auto term = [&](const char *key, const char *absent, std::string name,
                          const char *pattern) {
      const std::string path = path_of(std::string("Equation/") + key, field);
      name += unknowns_.is_system ? "_" + u : "";
      if (settings_.text(path).is(absent))
        return std::string();
      used.push_back({name, path});
      return fmt::format(fmt::runtime(pattern), name, u);
    };
    const auto sum = [](std::vector<std::string> terms) {
      std::erase(terms, "");
      return terms.empty() ? "0" : fmt::format("{}", fmt::join(terms, " + "));
    };
    const std::string left =
        sum({equation_->is_steady() ? "" : term("Capacity", "1", "c", "{0} ~ ") + "∂_t " + u,
             term("Velocity", "0", "*b", "{0} · ∇ {1}"), term("Flux", "0", "*F", "∇ · {0}")});
    const std::string right =
        sum({term("Diffusivity", "0", "D", "∇ · ( {0} ∇ {1} )"), term("Source", "0", "S", "{0}")});
    return left + " = " + right;
  }

  /// Each as its name and its formula.
  std::vector<std::array<Text, 2>> definitions() const {
    std::vector<std::array<Text, 2>> all;
    for (const Text &piece : Text(settings_.resolved_text("Definitions"), {}).split(';')) {
      const std::size_t sign = piece.view().find('=');
      all.push_back({piece.substr(0, sign).trimmed(), piece.substr(sign + 1).trimmed()});
    }
    return all;
  }

  /// Whether the case gives the symbol by a definition of the same name.
  bool is_its_own_value(const WrittenForm::Symbol &symbol) const {
    return settings_.text(symbol.path).view() == symbol.name.substr(symbol.name[0] == '*' ? 1 : 0);
  }

  /// Puts a hat on each of our symbols that the case has defined as something else.
  std::string set_apart(const std::string &line,
                        const std::vector<WrittenForm::Symbol> &used) const {
    std::set<std::string> taken;
    for (const auto &[name, value] : definitions())
      taken.insert({name.str(), "*" + name.str()});
    for (const WrittenForm::Symbol &symbol : used)
      if (is_its_own_value(symbol))
        taken.erase(symbol.name);
    std::string marked;
    std::istringstream words(line);
    for (std::string word; words >> word;)
      marked += word + (taken.contains(word) ? "^ " : " ");
    return marked;
  }

  void state_equations() {
    std::vector<std::string> equations;
    std::vector<WrittenForm::Symbol> used;
    if (form_ != nullptr) {
      equations = form_->equations;
      used = form_->symbols;
    }
    for (int field = 0; field < field_count(); ++field)
      if (const std::string source = path_of("Equation/Source", field); form_ == nullptr)
        equations.push_back(transport_equation(field, used));
      else if (unknowns_.is_system && !settings_.text(source).is("0"))
        used.push_back({"S_" + unknown(field), source});
    const std::regex in_time(R"(^∂_t \S+ \+ )");
    for (const std::string &line : equations)
      add("Equation",
          symbols(set_apart(equation_->is_steady() ? std::regex_replace(line, in_time, "") : line,
                            used)));
    for (const WrittenForm::Symbol &symbol : used)
      if (!is_its_own_value(symbol))
        add("with", equals(set_apart(symbol.name, used), symbol.path));
  }

  void state_domain() {
    std::string extent;
    const auto corner = [&](const char *path, int d) {
      const Text typed = settings_.text(path);
      const std::vector<Text> parts = typed.split(typed.split(';').size() > 1 ? ';' : ',');
      return formula(parts[std::min<std::size_t>(d, parts.size() - 1)]);
    };
    for (int d = 0; d < equation_->dimension; ++d)
      extent += (d > 0 ? text(",  ") : "") + corner("Domain/Lower corner", d) +
                symbols(fmt::format("≤ {} ≤", axis_names[d])) + corner("Domain/Upper corner", d);
    add("Domain", equation_->domain.geometry() != nullptr
                      ? text("the mesh " + settings_[mesh_file_key].filename().string())
                      : extent);
    if (!settings_.text("Domain/Map").empty())
      add("mapped to", value("Domain/Map"));
    if (const Text coordinates = settings_.text("Domain/Coordinates"); !coordinates.is("cartesian"))
      add("Coordinates", text(coordinates.str() + ", with the radius ") + symbols("x"));
    add("Time", equation_->is_steady()
                    ? text("the steady state")
                    : value("Time/Start") + symbols("≤ t ≤") + value("Time/End"));
    if (const Text stop = settings_.text("Time/Stop when"); !stop.empty())
      add("or until", text(stop.str()));
  }

  /// `typed` is the part of the key that gave the condition, or the word auto.
  std::string condition(const BoundaryCondition &read, const Text &typed, int field) const {
    const std::string u = unknown(field);
    const std::size_t colon = typed.view().find(':');
    const bool has_data = colon != std::string::npos;
    const std::vector<Text> data =
        has_data ? typed.substr(colon + 1).split(';') : std::vector<Text>();
    if (read.kind == BoundaryKind::value)
      return symbols(u + " =") + (has_data ? formula(typed.substr(colon + 1).trimmed())
                                  : equation_->components[field].exact ? text("the exact solution")
                                                                       : symbols("0"));
    if (read.kind == BoundaryKind::derivative)
      return symbols("∂_n " + u) +
             (data.size() == 2 ? symbols("+ (") + formula(data.front()) + symbols(") " + u) : "") +
             symbols("=") + (has_data ? formula(data.back()) : symbols("0"));
    if (read.kind == BoundaryKind::flux)
      return text("inward flux of ") + symbols(u + " :") + formula(data.back());
    return text(read.kind == BoundaryKind::periodic     ? "periodic"
                : read.kind == BoundaryKind::reflecting ? "a reflecting wall"
                : read.kind == BoundaryKind::free       ? "a free end, with u = 0 and no flux"
                                                        : "no data are imposed");
  }

  std::string wall_condition(const std::vector<BoundaryCondition> &parts, int field) const {
    if (equation_->domain.is_axis(parts.front().number))
      return text("the axis of symmetry");
    std::string row;
    Text rest = settings_.text(parts.front().key);
    auto part = parts.begin();
    while (const auto first = split_at(rest, "where", settings_.scope())) {
      const auto second = split_at(first->back(), "else", settings_.scope()).value();
      if (std::next(part) == parts.end()) // a part that holds nowhere has been dropped
        return text(settings_.text(part->key).str());
      row += condition(*part++, first->front(), field) + text(" where ") + formula(second.front()) +
             text(", else ");
      rest = second.back();
    }
    return row + condition(*part, rest, field);
  }

  std::string wall_name(int number) const {
    const Geometry *const geometry = equation_->domain.geometry();
    if (geometry == nullptr)
      return walls(equation_->dimension)[number].name();
    const Geometry::NamedWall &wall = geometry->walls()[number];
    return wall.names.empty() ? fmt::format("Id {}", fmt::join(wall.ids, ", "))
                              : wall.names.begin()->second;
  }

  /// Walls with the same condition share a line, and so do fields.
  void state_walls(int field) {
    std::map<int, std::vector<BoundaryCondition>> by_wall;
    for (const BoundaryCondition &part : equation_->components[field].boundary)
      by_wall[part.number].push_back(part);
    std::vector<StatedLine> groups;
    for (const auto &[number, parts] : by_wall) {
      const std::string mathml = wall_condition(parts, field);
      if (const auto same = std::ranges::find(groups, mathml, &StatedLine::mathml);
          same != groups.end())
        same->label += ", " + wall_name(number);
      else
        groups.push_back({"On " + wall_name(number), mathml});
    }
    for (const StatedLine &group : groups) {
      const std::string label = groups.size() == 1 ? "On all walls" : group.label;
      if (stated_walls_.emplace(label, group.mathml).second)
        add(label, group.mathml);
    }
  }

  void state_names(const std::vector<RunResult> &runs) {
    const SweepPoint &swept = runs.front().sweep;
    for (const auto &[name, value] : definitions())
      if (std::ranges::count(swept, name.str(), &SweptValue::name) == 0)
        add("Definitions", mathml::name(name.str()) + symbols("=") + formula(value));
    for (const Text &piece : settings_.text(data_path).split(';'))
      add("Tables", text(piece.str()));
    for (std::size_t k = 0; k < swept.size(); ++k) {
      std::set<std::string> seen;
      std::string values;
      for (const RunResult &run : runs)
        if (seen.insert(run.sweep[k].text).second)
          values += (values.empty() ? "" : text(",  ")) + formula(Text(run.sweep[k].text, {}));
      const std::string &name = swept[k].name;
      add("Swept", (is_identifier(name) ? mathml::name(name) : text(name)) + symbols("=") + values);
    }
  }

  const Settings &settings_;
  std::unique_ptr<const Equation> equation_;
  const Unknowns &unknowns_;
  const WrittenForm *form_;
  std::string last_label_;
  std::set<std::pair<std::string, std::string>> stated_walls_;
};

} // namespace

std::vector<StatedLine> state_problem(const Settings &settings,
                                      const std::vector<RunResult> &runs) {
  return Statement(settings, runs).lines;
}

} // namespace kinemesh::internal
