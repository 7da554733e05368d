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

namespace {

const Registration<Scheme> registration(
    "fd", "finite differences on the transformed equation", [](const Scheme::Context &context) {
      const Problem &problem = context.problem;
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
