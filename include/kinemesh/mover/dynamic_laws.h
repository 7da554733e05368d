#pragma once

#include <kinemesh/mover/mover.h>

#include <memory>
#include <optional>

// The movers that go by the name dynamic-adaptation.
namespace kinemesh::internal {

constexpr const char *dynamic_adaptation = "dynamic-adaptation";

enum class Law { simplified, stationary, solution_driven, quasi_uniform, straight_lines };

/// The case's law, which must be among `allowed`. The first of them is the default.
Law read_law(const Settings &settings, std::initializer_list<Law> allowed);

/// The diffusivity of the nodes; none for auto.
extern const Key<std::optional<double>> equalising_key;

/// The same for the laws in the plane, which cannot do without it.
std::optional<double> read_plane_diffusivity(const Settings &settings);

std::unique_ptr<Mover> make_plane_law(const Mover::Context &context);

} // namespace kinemesh::internal
