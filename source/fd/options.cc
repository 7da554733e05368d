#include "options.h"

#include <kinemesh/settings/readers.h>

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

const Key<std::optional<Centring>>
    centring_key("Scheme/Centring", "auto",
                 readers::unless("auto", readers::choice<Centring>({{"nodes", Centring::nodes},
                                                                    {"cells", Centring::cells}})),
                 "For fd: where u is computed. cells is the scheme of Dar'in and Mazhukin, for "
                 "diffusion without flow in 1D and 2D. auto is cells for Stefan problems, and "
                 "where it applies under dynamic-adaptation in 2D.");

void require_nodes(const Settings &settings) {
  if (settings[centring_key] == Centring::cells)
    settings.text(centring_key.path)
        .refuse("cells serve diffusion without velocity or flux, in 1D and 2D, and only by "
                "fd-cells, which the movers for one dimension do not take; use auto");
}
} // namespace kinemesh::internal
