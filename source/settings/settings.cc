#include <kinemesh/base/names.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/settings/settings.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <ranges>

namespace kinemesh::internal {

const Key<std::string> title_key("Title", "", readers::text(),
                                 "The heading of tables and reports.");

namespace {

const Key<int> dimension_key("Dimension", "2", readers::integer(1, max_dimension),
                             "The number of space dimensions: 1, 2 or 3.");
const Key<std::string> definitions_key(
    "Definitions", "", readers::text(),
    "Named formulas, as name = formula; name = formula. Each may use the earlier ones.");

const Key<std::string> data_key(data_path, "", readers::text(),
                                "Tables as functions for formulas, as name = file; name = file. "
                                "The last column is the value, and "
                                "the one to three before it are the arguments.");

std::string last_part(const std::string &path) {
  return path.substr(path.rfind('/') + 1);
}

constexpr std::string_view walls_section = "Boundary/";

constexpr std::string_view terms_section = "Equation/";

/// A key in the subsection of a field.
struct FieldKey {
  std::string field;
  std::string scalar_path;
};

std::optional<FieldKey> as_field_key(const std::string &path) {
  if (std::ranges::count(path, '/') != 2)
    return std::nullopt;
  const std::size_t begin = path.find('/') + 1;
  const std::string parent = path.substr(0, begin);
  if (const auto field = field_of_section(parent, path.substr(begin, path.rfind('/') - begin)))
    return FieldKey{*field, parent + last_part(path)};
  return std::nullopt;
}

std::string declared_field_path(const FieldKey &key, const Text &place) {
  const bool is_wall = normal_spelling(key.scalar_path).starts_with(normal_spelling(walls_section));
  std::vector<std::string> names = {"Velocity", "Flux",          "Diffusivity",   "Source",
                                    "Capacity", "Initial value", "Exact solution"};
  if (is_wall) {
    names = keys_in("Boundary");
    std::ranges::transform(names, names.begin(), last_part);
  }
  const std::string typed = last_part(key.scalar_path);
  for (const std::string &name : names)
    if (normal_spelling(name) == normal_spelling(typed))
      return path_for_field(std::string(is_wall ? walls_section : terms_section) + name, key.field);
  place.refuse(fmt::format("a field has no key '{}'{}", typed, suggestion(typed, names)));
}

bool is_named_wall(const std::string &path) {
  return path.starts_with(walls_section) && !as_field_key(path) &&
         std::ranges::count(declarations(), path, &Declaration::path) == 0;
}

const Declaration &declaration(const std::string &path) {
  if (is_named_wall(path))
    return declaration("Boundary/X min");
  if (const std::optional<FieldKey> key = as_field_key(path))
    return declaration(key->scalar_path);
  if (path.starts_with(expectations_section))
    return *std::ranges::find(expectation_declarations(), last_part(path),
                              [](const Declaration &key) { return last_part(key.path); });
  return *std::ranges::find(declarations(), path, &Declaration::path);
}

/// The subsection of Verify in a path.
std::string expectation_in(const std::string &path) {
  const std::size_t begin = path.find('/') + 1;
  return path.substr(begin, path.rfind('/') - begin);
}

std::string expectation_path(const std::string &path, const Text &place) {
  if (std::ranges::count(path, '/') != 2)
    place.refuse("in Verify, each key stands in a subsection that names one expectation");
  std::vector<std::string> names;
  for (const Declaration &key : expectation_declarations())
    names.push_back(last_part(key.path));
  for (const std::string &name : names)
    if (normal_spelling(name) == normal_spelling(last_part(path)))
      return fmt::format("{}{}/{}", expectations_section, expectation_in(path), name);
  place.refuse(
      fmt::format("unknown key '{}'{}", last_part(path), suggestion(last_part(path), names)));
}

[[noreturn]] void refuse_unknown_key(const std::string &path, const Text &place) {
  const std::string typed = normal_spelling(path);
  const std::string typed_section = typed.substr(0, typed.rfind('/') + 1);
  std::vector<std::string> paths;
  std::vector<std::string> names;
  std::vector<std::string> neighbours;
  for (const Declaration &key : declarations()) {

    paths.push_back(key.path);
    names.push_back(last_part(key.path));
    if (normal_spelling(key.path) == typed_section + normal_spelling(names.back()))
      neighbours.push_back(names.back());
  }

  // A slip within the right section, then a name in the wrong one, then a slip in the section.
  std::optional<std::string> meant = nearest_name(last_part(path), neighbours);
  if (meant)
    meant = path.substr(0, path.rfind('/') + 1) + *meant;
  if (!meant && neighbours.empty())
    meant = nearest_name(path, paths);
  if (const auto name = nearest_name(last_part(path), names); name && !meant)
    meant = paths[std::ranges::find(names, *name) - names.begin()];
  if (meant)
    place.refuse(fmt::format("unknown key '{}'; did you mean '{}'?", path, *meant));
  if (!neighbours.empty())
    place.refuse(
        fmt::format("unknown key '{}'; choose from {}", path, fmt::join(neighbours, ", ")));
  place.refuse(fmt::format("unknown key '{}'; 'kinemesh check CASE' prints all keys", path));
}

} // namespace

std::string path_for_field(const std::string &path, const std::string &field) {
  return fmt::format("{}/Field {}/{}", path.substr(0, path.find('/')), field, last_part(path));
}

std::optional<std::string> field_of_section(const std::string &parent, const std::string &name) {
  const Text words = Text(name, {}).trimmed();
  const std::size_t gap = words.view().find_first_of(" \t");
  if (gap == std::string::npos || !words.substr(0, gap).is("field") ||
      (normal_spelling(parent) != normal_spelling(walls_section) &&
       normal_spelling(parent) != normal_spelling(terms_section)))
    return std::nullopt;
  return words.substr(gap).trimmed().str();
}

const EquationType &Settings::equation_type() const {
  const EquationType &type = EquationType::named(text(equation_type_path));
  const auto fields = values_.find(fields_path);
  if (fields == values_.end() || fields->second.empty() || type.with_fields == type.name)
    return type;
  if (type.with_fields.empty())
    fields->second.refuse(fmt::format("{} has fields of its own; remove this key, or {}", type.noun,
                                      equation_type_path));
  return EquationType::named(Text(type.with_fields, {}));
}

std::string Settings::declared_path(const std::string &path, const Text &place) {
  if (const std::optional<FieldKey> key = as_field_key(path))
    return declared_field_path(*key, place);
  const std::string typed = normal_spelling(path);
  if (typed.starts_with(normal_spelling(expectations_section)))
    return expectation_path(path, place);
  for (const Declaration &key : declarations())
    if (normal_spelling(key.path) == typed)
      return key.path;
  if (!typed.starts_with(normal_spelling(walls_section)))
    refuse_unknown_key(path, place);
  return std::string(walls_section) + Text(path.substr(path.find('/') + 1), {}).trimmed().str();
}

std::vector<std::string> Settings::named_walls() const {
  std::vector<std::string> paths;
  for (const auto &[path, value] : values_)
    if (is_named_wall(path))
      paths.push_back(path);
  return paths;
}

std::vector<std::string> Settings::field_keys() const {
  std::vector<std::string> paths;
  for (const auto &[path, value] : values_)
    if (as_field_key(path))
      paths.push_back(path);
  return paths;
}

void Settings::check_field_keys() const {
  const Unknowns &unknowns = scope().unknowns();
  for (const std::string &path : field_keys()) {
    const std::string field = as_field_key(path)->field;
    if (!unknowns.is_system)
      text(path).refuse(fmt::format("{} has no such subsections; name the unknowns in {}",
                                    equation_type().noun, fields_path));
    if (std::ranges::count(unknowns.fields, field) == 0)
      text(path).refuse(fmt::format("unknown field '{}'; the fields are {}", field,
                                    fmt::join(unknowns.fields, ", ")));
  }
}

std::vector<Declaration> Settings::keys() const {
  std::vector<Declaration> all = declarations();
  for (const std::string &path : named_walls())
    all.insert(std::ranges::find(all, "Boundary/X min", &Declaration::path), declaration(path))
        ->path = path;
  for (const std::string &path : field_keys()) {
    const std::string section = path.substr(0, path.find('/') + 1);
    const auto last = std::find_if(all.rbegin(), all.rend(), [&](const Declaration &key) {
      return key.path.starts_with(section);
    });
    Declaration &key = *all.insert(last.base(), declaration(path));
    key.path = path;
    key.help = "The same key, for this field.";
    key.check = [](const Text &, const Scope &) {}; // the equation reads it
  }
  return all;
}

void Settings::set(const std::string &path, const Text &value) {
  std::erase_if(values_, [spelling = normal_spelling(path)](const auto &entry) {
    return entry.first.starts_with(walls_section) && normal_spelling(entry.first) == spelling;
  });
  values_.insert_or_assign(path, value.trimmed());
  if (path.starts_with(expectations_section) &&
      std::ranges::count(expectations_, expectation_in(path)) == 0)
    expectations_.push_back(expectation_in(path));
  scope_.reset();
}

void Settings::assign(const std::string &assignment, const std::string &option) {
  const Text whole(assignment, {option});
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos)
    whole.refuse("expected Section/Key=value, such as Time/End=2");
  const Text name = whole.substr(0, equals).trimmed();
  const std::string path = declared_path(name.str(), name);
  set(path, Text(assignment.substr(equals + 1), {option, path}));
}

Settings::Definition Settings::read_definition(const Text &text) {
  const std::size_t equals = text.view().find('=');
  if (equals == std::string::npos)
    text.refuse("expected name = formula");
  return {text.substr(0, equals).trimmed(), text.substr(equals + 1).trimmed()};
}

void Settings::redefine(const std::string &assignment, const std::string &option) {
  redefinitions_.push_back(read_definition(Text(assignment, {option})));
  scope_.reset();
}

void Settings::define(const std::string &name, const ExternalFunction &function) {
  functions_.insert_or_assign(name, function);
  scope_.reset();
}

std::vector<Settings::Definition> Settings::definitions() const {
  std::vector<Definition> result;
  std::vector<std::string> names;
  for (const Text &piece : text(definitions_key.path).split(';'))
    if (!piece.empty()) {
      result.push_back(read_definition(piece));
      names.push_back(result.back().name.str());
    }
  for (const auto &[name, formula] : redefinitions_) {
    const auto found = std::ranges::find(names, name.view());
    if (found == names.end())
      name.refuse(
          fmt::format("the case does not define '{}'{}", name.view(),
                      names.empty() ? "; it has no Definitions" : suggestion(name.view(), names)));
    result[found - names.begin()].formula = formula;
  }
  return result;
}

std::vector<Settings::Definition> Settings::data_files() const {
  std::vector<Definition> files;
  for (const Text &piece : text(data_key.path).split(';')) {
    if (piece.empty())
      continue;
    if (piece.view().find('=') == std::string::npos || read_definition(piece).formula.empty())
      piece.refuse("expected name = file, such as k = conductivity.csv");
    files.push_back(read_definition(piece));
  }
  return files;
}

const Scope &Settings::scope() const {
  if (!scope_) {
    const EquationType &type = equation_type();
    const int dimension = dimension_key.read(text(dimension_key.path), Scope(max_dimension));
    Scope scope(dimension,
                type.unknowns_of != nullptr ? type.unknowns_of(*this, dimension) : type.unknowns);
    if (scope.dimension() != type.dimension.value_or(scope.dimension()))
      text(dimension_key.path)
          .refuse(fmt::format("{} needs Dimension = {}", type.noun, *type.dimension));
    for (const auto &[name, function] : functions_)
      scope.define(Text(name, {name_}), function);
    for (const auto &[name, file] : data_files()) {
      if (std::error_code ignored; !std::filesystem::exists(file.path(), ignored))
        file.refuse(fmt::format("there is no file {}; give its path{}", file.path().string(),
                                file.is_from_file() ? " from the case file's folder" : ""));
      scope.define(name, std::make_shared<const DataTable>(name.str(), file.path())->function());
    }
    for (const auto &[name, formula] : definitions())
      scope.define(name, formula);
    scope_ = std::move(scope);
  }
  return *scope_;
}

Text Settings::text(const std::string &path) const {
  if (const auto found = values_.find(path); found != values_.end())
    return found->second;
  if (const auto found = former_defaults_.find(path); found != former_defaults_.end())
    return {found->second, {name_, path}};
  const bool is_special = path != equation_type_path && equation_type().defaults.contains(path);
  return {is_special ? equation_type().defaults.at(path) : declaration(path).default_text,
          {name_, path}};
}

void Settings::set_default(const std::string &path, const std::string &text) {
  former_defaults_.insert_or_assign(path, text);
  scope_.reset();
}

Text Settings::text(const std::string &path, const std::string &expectation) const {
  return text(fmt::format("{}{}/{}", expectations_section, expectation, last_part(path)));
}

void Settings::check() const {
  check_field_keys();
  for (const std::string &path : named_walls())
    if (text(mesh_file_path).empty())
      refuse_unknown_key(path, text(path));
  for (const Declaration &key : keys())
    key.check(text(key.path), scope());
  for (const std::string &expectation : expectations_)
    for (const Declaration &key : expectation_declarations())
      key.check(text(key.path, expectation), scope());
}

void Settings::refuse_if_changed(const std::vector<std::string> &paths,
                                 const std::string &message) const {
  for (const std::string &path : paths)
    if (is_set(path) && !text(path).is(declaration(path).default_text))
      text(path).refuse(message);
}

std::string Settings::resolved_text(const std::string &path) const {
  std::string result;
  if (path == definitions_key.path) {
    for (const auto &[name, formula] : definitions())
      result += fmt::format("{}{} = {}", result.empty() ? "" : "; ", name.view(), formula.view());
    return result;
  }
  if (path == data_key.path) {
    for (const auto &[name, file] : data_files())
      result +=
          fmt::format("{}{} = {}", result.empty() ? "" : "; ", name.view(), file.path().string());
    return result;
  }
  const Text value = text(path);
  if (const auto &file = declaration(path).file)
    return file(value, scope());
  if (value.is_from_file() || path == title_key.path)
    return value.str();
  std::vector<std::string_view> items; // a list from the command line may lack its spaces
  for (const Text &item : value.split(','))
    items.push_back(item.view());
  return fmt::format("{}", fmt::join(items, ", "));
}

} // namespace kinemesh::internal
