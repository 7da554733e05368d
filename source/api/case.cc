#include <kinemesh/formula/operations.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/kinemesh.h>

#include <fmt/format.h>

namespace kinemesh {

Case::Case(const std::string &name)
    : name_(name), settings_(std::make_shared<internal::Settings>(name)) {}

Case Case::read(const std::string &path_or_name) {
  const std::filesystem::path file = internal::find_case(path_or_name);
  Case result(file.stem());
  result.own_settings() = internal::read_case_file(file);
  return result;
}

internal::Settings &Case::own_settings() {
  settings_ = std::make_shared<internal::Settings>(*settings_);
  return *settings_;
}

Case &Case::set(const std::string &key, const std::string &value) {
  own_settings().assign(key + "=" + value, name_);
  return *this;
}

Case &Case::set(const std::string &key, double value) {
  return set(key, fmt::format("{}", value));
}

Case &Case::redefine(const std::string &name, const std::string &formula) {
  own_settings().redefine(name + "=" + formula, name_);
  return *this;
}

Case &Case::define_packed(const std::string &name, int arity,
                          std::function<double(std::span<const double>)> function, double scale) {
  if (!(scale > 0))
    throw InputError(fmt::format("{}: the scale of '{}' must be positive", name_, name));
  own_settings().define(name, {arity, std::move(function), scale});
  return *this;
}

} // namespace kinemesh
