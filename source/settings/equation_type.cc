#include <kinemesh/base/names.h>
#include <kinemesh/settings/equation_type.h>
#include <kinemesh/settings/readers.h>

namespace kinemesh::internal {
namespace {

std::vector<EquationType> &registered() {
  static std::vector<EquationType> types;
  return types;
}

} // namespace

EquationRegistration::EquationRegistration(EquationType type) {
  registered().push_back(std::move(type));
}

const std::vector<EquationType> &EquationType::all() {
  return registered();
}

const EquationType &EquationType::named(const Text &name) {
  return all()[readers::position_among(name, names_of(all()))];
}

} // namespace kinemesh::internal
