#include <kinemesh/base/error.h>
#include <kinemesh/base/names.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/study/sweep.h>
#include <kinemesh/time/step_control.h>

#include <fmt/format.h>

#include <regex>
#include <set>

namespace kinemesh::internal {
namespace {

constexpr const char *option = "--sweep";
constexpr double most_points = 10000;

/// Of a value in a folder's name.
constexpr std::size_t longest_tag = 24;

struct Parameter {
  /// A case's own name wins over that of a key.
  Parameter(const Text &sweep, const Settings &base) : typed(sweep) {
    const std::size_t equals = sweep.view().find('=');
    if (equals == std::string::npos)
      sweep.refuse("expected name=value,value, such as eps=1e-2,1e-3 or Time/End=1,2");
    typed = sweep.substr(0, equals).trimmed();
    is_key = !base.scope().defines(typed.view()) &&
             (!is_identifier(typed.view()) || typed.is("Dimension"));
    name = is_key ? Settings::declared_path(typed.str(), typed) : typed.str();
    values = sweep.substr(equals + 1).split(',');
    if (values.empty())
      sweep.refuse("the values are missing, as in eps=1e-2,1e-3");
    std::set<std::string_view> seen;
    for (const Text &value : values)
      if (value.empty() || !seen.insert(value.view()).second)
        value.refuse(value.empty() ? "a value is missing" : "this is listed twice");
  }

  void apply(const Text &value, Settings &settings) const {
    const std::string assignment = fmt::format("{}={}", name, value.view());
    is_key ? settings.assign(assignment, option) : settings.redefine(assignment, option);
  }

  bool is_called(const std::string &other) const {
    return is_key ? normal_spelling(other) == normal_spelling(name) : other == name;
  }

  Text typed;
  bool is_key;
  std::string name;
  std::vector<Text> values;
};

void refuse_conflicts(const Parameter &parameter, StudyKind kind, const Variations &variations,
                      const std::vector<std::string> &overrides) {
  const std::string &name = parameter.name;
  for (const std::string &other : overrides)
    if (parameter.is_called(made_up(other.substr(0, other.find('='))).trimmed().str()))
      parameter.typed.refuse("this is given twice on the command line; keep one");
  if (!parameter.is_key)
    return;
  if (name == "Dimension" || name == equation_type_path || name == fields_path ||
      name.starts_with("Output/") || name.starts_with(expectations_section))
    parameter.typed.refuse("all runs of a study share this key; make a study for each value");
  if (name == scheme_key.path && (kind == StudyKind::comparison || kind == StudyKind::convergence))
    parameter.typed.refuse("this command varies the scheme itself; list the schemes in --scheme");
  for (const auto &[path, list] : {std::pair(scheme_key.path, variations.schemes),
                                   {mover_key.path, variations.movers},
                                   {cells_key.path, variations.cells},
                                   {degree_key.path, variations.degrees},
                                   {step_key.path, variations.steps},
                                   {refinements_key.path, variations.refinements}})
    if (name == path && list)
      parameter.typed.refuse(fmt::format("{} sets this key too; keep one", list->place()));
}

std::vector<Parameter> read_parameters(StudyKind kind, const Settings &base,
                                       const Variations &variations, const SweepRequest &request) {
  std::vector<Parameter> parameters;
  std::vector<std::string> taken = request.overrides;
  double points = 1;
  for (const std::string &sweep : request.sweeps) {
    const Parameter &parameter = parameters.emplace_back(Text(sweep, {option}), base);
    refuse_conflicts(parameter, kind, variations, taken);
    taken.push_back(parameter.name);
    points *= static_cast<double>(parameter.values.size());
    if (points > most_points)
      parameter.typed.refuse(
          fmt::format("the sweeps have more than {} combinations; split the study", most_points));
  }
  return parameters;
}

std::optional<double> number_in(const Text &value, const Settings &settings) {
  try {
    return settings.read(readers::real(), value);
  } catch (const InputError &) {
    return std::nullopt;
  }
}

/// As "-eps1e-2-Strength4" or "-Upwinding-eno2-c0-1", in characters that no shell or file system
/// minds.
std::string folder_tag(const SweepPoint &point) {
  static const std::regex other(R"([^A-Za-z0-9.+-]+)");
  const auto plain = [](const std::string &text) {
    return std::regex_replace(text.substr(0, longest_tag), other, "_");
  };
  std::string tag;
  for (const auto &[name, text, number] : point)
    tag +=
        fmt::format("-{}{}{}", plain(name.substr(name.rfind('/') + 1)),
                    number && std::isdigit(static_cast<unsigned char>(name.back())) == 0 ? "" : "-",
                    plain(text));
  return tag;
}

class Product {
public:
  Product(StudyKind kind, const Variations &variations, std::vector<Parameter> parameters)
      : kind_(kind), variations_(variations), parameters_(std::move(parameters)) {}

  /// Adds all points that begin with these values.
  void extend(const Settings &settings, const std::vector<Text> &chosen) {
    if (chosen.size() == parameters_.size())
      return add_point(settings, chosen);
    for (const Text &value : parameters_[chosen.size()].values) {
      Settings varied = settings;
      parameters_[chosen.size()].apply(value, varied);
      std::vector<Text> longer = chosen;
      longer.push_back(value);
      extend(varied, longer);
    }
  }

  std::optional<Plan> plan;

private:
  void add_point(const Settings &settings, const std::vector<Text> &chosen) {
    SweepPoint point;
    for (const Text &value : chosen)
      point.push_back({parameters_[point.size()].name, value.str(), number_in(value, settings)});
    Plan own = plan_point(settings, point);
    if (!plan)
      plan.emplace(Plan{own, {}}).published.clear();
    plan->published_by_point[label_of(point)] = own.published;

    std::string tag = folder_tag(point);
    if (const int count = ++tags_[normal_spelling(tag)]; count > 1)
      tag += fmt::format("_{}", count);
    const std::size_t first = next_number_;
    for (std::vector<PlannedRun> &group : own.groups) {
      for (PlannedRun &run : group) {
        run.number += first;
        next_number_ = std::max(next_number_, run.number + 1);
        run.directory += tag;
        run.series += ", " + label_of(point);
        run.sweep = point;
      }
      plan->groups.push_back(std::move(group));
    }
  }

  Plan plan_point(const Settings &settings, const SweepPoint &point) const {
    try {
      return make_plan(kind_, settings, variations_);
    } catch (const InputError &error) {
      throw InputError(fmt::format("with {}: {}", label_of(point), error.what()));
    }
  }

  StudyKind kind_;
  const Variations &variations_;
  std::vector<Parameter> parameters_;
  std::map<std::string, int> tags_;
  std::size_t next_number_ = 0;
};

} // namespace

Plan make_sweep(StudyKind kind, const Settings &base, const Variations &variations,
                const SweepRequest &request) {
  if (request.sweeps.empty())
    return make_plan(kind, base, variations);
  Product product(kind, variations, read_parameters(kind, base, variations, request));
  product.extend(base, {});
  return std::move(product.plan.value());
}

} // namespace kinemesh::internal
