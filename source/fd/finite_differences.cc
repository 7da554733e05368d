#include "forms.h"
#include "upwinding.h"

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

const Key<Upwinding> upwinding_key(
    "Scheme/Upwinding", "weno5",
    readers::choice<Upwinding>({{"weno5", Upwinding::weno5},
                                {"eno2", Upwinding::eno2},
                                {"van-albada", Upwinding::van_albada},
                                {"central", Upwinding::central}}),
    "For fd: weno5; eno2, with second-order Runge-Kutta as in Liao et al.; van-albada, which "
    "steady problems use in place of those two; or central, which is none.");

const Key<Stepping> stepping_key(
    "Time/Method", "auto",
    readers::choice<Stepping>({{"auto", Stepping::automatic},
                               {"explicit", Stepping::explicit_only},
                               {"imex", Stepping::imex}}),
    "For fd: explicit, or imex with implicit diffusion and source. auto takes the cheaper one in "
    "each step, and is implicit with centred cells and in a flow, where explicit is the "
    "Adams-Bashforth method. Finite elements are always implicit.");

namespace {

const Key<std::optional<Centring>>
    centring_key("Scheme/Centring", "auto",
                 readers::unless("auto", readers::choice<Centring>({{"nodes", Centring::lattice},
                                                                    {"cells", Centring::cells}})),
                 "For fd: where u is computed. cells is the scheme of Dar'in and Mazhukin, for "
                 "diffusion without flow in 1D and 2D. auto is cells for Stefan problems, and "
                 "where it applies under dynamic-adaptation in 2D.");

Centring choose_centring(const Scheme::Context &context) {
  const Problem &problem = context.problem;
  const bool suits_cells = problem.dimension < 3 && !problem.has_convection() &&
                           !problem.diffusivity.is_zero() &&
                           (context.coupling() == Coupling::staged || problem.stefan);
  const bool prefers_cells =
      problem.stefan || (context.mover != nullptr && context.mover->prefers_cells());
  const Centring centring = context.settings[centring_key].value_or(
      suits_cells && prefers_cells ? Centring::cells : Centring::lattice);
  if (centring == Centring::lattice && problem.stefan)
    context.settings.text(centring_key.path).refuse("a Stefan problem needs cells, or auto");
  if (centring == Centring::cells && !suits_cells)
    context.settings.text(centring_key.path)
        .refuse("cells serve diffusion without velocity or flux, in 1D and 2D, and not under the "
                "movers for one dimension; use auto");
  return centring;
}

const Registration<Scheme> registration(
    "fd", "finite differences on the transformed equation", [](const Scheme::Context &context) {
      const Problem &problem = context.problem;
      if (choose_centring(context) == Centring::cells)
        return make_cell_scheme(context);
      if (problem.flow)
        return make_flow_differences(context);
      if (context.coupling() == Coupling::mass_shares)
        return make_conserved_masses(context);
      if (context.coupling() == Coupling::velocity_law)
        return make_adaptive_differences(context);
      const bool only_advection = !problem.is_steady() && all_zero(problem.flux) &&
                                  problem.diffusivity.is_zero() && problem.source.is_zero();
      return only_advection ? make_advective_scheme(context) : make_conservative_scheme(context);
    });

} // namespace
} // namespace kinemesh::internal
