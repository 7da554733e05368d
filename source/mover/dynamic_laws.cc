#include <kinemesh/mover/dynamic_laws.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace kinemesh::internal {
namespace {

const std::vector<std::pair<std::string, Law>> laws = {{"simplified", Law::simplified},
                                                       {"stationary", Law::stationary},
                                                       {"solution-driven", Law::solution_driven},
                                                       {"quasi-uniform", Law::quasi_uniform},
                                                       {"straight-lines", Law::straight_lines}};

const Key<std::optional<Law>>
    law_key("Mesh/Dynamic/Law", "auto", readers::unless("auto", readers::choice(laws)),
            "For dynamic-adaptation; auto is the first that applies. In 1D: simplified, equation "
            "(21) of Mazhukin et al., or stationary, their fragile (12). In 2D: solution-driven, "
            "equation (6) of Dar'in and Mazhukin, or quasi-uniform, their (5). For a Stefan "
            "problem: straight-lines or quasi-uniform.");

} // namespace

const Key<std::optional<double>> equalising_key(
    "Mesh/Dynamic/Equalising", "auto", readers::unless("auto", readers::real(0)),
    "For dynamic-adaptation: the diffusivity of the nodes, which evens out the cells. auto is 0 in "
    "1D. In 2D it is D0, and auto lets the mesh keep up with the solution.");

std::optional<double> read_plane_diffusivity(const Settings &settings) {
  if (settings[equalising_key] == 0.0 && settings.dimension() > 1)
    settings.text(equalising_key.path)
        .refuse("in two dimensions this sets the nodes' speed; give a positive number, or auto");
  return settings[equalising_key];
}

Law read_law(const Settings &settings, std::initializer_list<Law> allowed) {
  const Law law = settings[law_key].value_or(*allowed.begin());
  std::vector<std::string> names;
  for (const Law candidate : allowed) {
    if (candidate == law)
      return law;
    names.push_back(laws[static_cast<int>(candidate)].first);
  }
  settings.text(law_key.path)
      .refuse(fmt::format("this law does not suit this problem; choose from auto, {}",
                          fmt::join(names, ", ")));
}

} // namespace kinemesh::internal
