#pragma once

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/stabilisation.h>

#include <cmath>

// The weak form at one quadrature point. Vectors are in reference coordinates and carry a factor J.
namespace kinemesh::internal {

/// The equation's coefficients at a point. On a wall, `source` holds the data for du/dn.
template <int dim>
struct PointCoefficients {
  Vec<dim> velocity;
  Vec<dim> flux;
  Vec<dim> flux_slope;
  double diffusivity;
  double diffusivity_slope;
  double source;
  double source_slope;
};

/// The tensor A in the flux D A grad u, as a map of vectors.
struct Isotropy {
  template <int dim>
  const Vec<dim> &operator()(const Vec<dim> &v) const {
    return v;
  }
};

template <int dim>
struct Anisotropy {
  Vec<dim> operator()(const Vec<dim> &v) const {
    return make_vec<dim>([&](int d) { return dot(rows[d], v); });
  }

  std::array<Vec<dim>, dim> rows;
};

template <int dim>
struct PointState {
  Frame<dim> frame;
  Vec<dim> mesh_flux;
  Vec<dim> slopes; ///< du/dxi
  double change;   ///< J du/dt
  double capacity; ///< its derivative by u
};

/// The integrand r phi + s . dphi/dxi, with the derivatives of r and s by u and by du/dxi.
template <int dim>
struct Integrand {
  double r = 0;
  double r_by_u = 0;
  Vec<dim> r_by_slope{};
  Vec<dim> s{};
  Vec<dim> s_by_u{};
  std::array<Vec<dim>, dim> s_by_slope{};
};

template <int dim>
struct Stabilisation {
  Vec<dim> upwind;  ///< tau a
  double viscosity; ///< for shocks, alike in all reference directions
};

/// `upwinding` is the length of tau a in node spacings, `roughness` the cell's shock indicator.
template <int dim, typename Tensor>
Stabilisation<dim> stabilise(const PointState<dim> &state, const PointCoefficients<dim> &c,
                             const Tensor &conduct, int degree, double upwinding,
                             double roughness) {
  const Frame<dim> &frame = state.frame;
  const Vec<dim> waves = frame.contravariant(c.flux_slope);
  const Vec<dim> flow = frame.contravariant(c.velocity) + waves - state.mesh_flux;
  const double speed = std::sqrt(dot(flow, flow));
  const Vec<dim> along = (speed > 0 ? 1 / speed : 0) * flow;
  const Vec<dim> across_cells = frame.gradient(along);
  const double conductance =
      c.diffusivity * frame.jacobian() * dot(across_cells, conduct(across_cells));
  const double wave_speed = greater(speed, std::sqrt(dot(waves, waves)));
  return {(upwinding / degree * unresolved_share(speed, conductance, degree)) * along,
          roughness / degree * wave_speed * unresolved_share(wave_speed, conductance, degree)};
}

/// The derivatives leave out a change of A with u.
template <int dim, typename Tensor>
Integrand<dim> cell_integrand(const PointState<dim> &state, const PointCoefficients<dim> &c,
                              const Tensor &conduct, double viscosity) {
  const Frame<dim> &frame = state.frame;
  const double jacobian = frame.jacobian();
  const Vec<dim> gradient = frame.contravariant(conduct(frame.gradient(state.slopes)));
  Integrand<dim> term;
  term.r_by_slope = frame.contravariant(c.velocity) - state.mesh_flux;
  term.r = state.change + dot(term.r_by_slope, state.slopes) - jacobian * c.source;
  term.r_by_u = state.capacity - jacobian * c.source_slope;
  term.s = c.diffusivity * gradient + viscosity * state.slopes - frame.contravariant(c.flux);
  term.s_by_u = c.diffusivity_slope * gradient - frame.contravariant(c.flux_slope);
  unrolled<dim>([&](int a) {
    term.s_by_slope[a] = (c.diffusivity / jacobian) * frame.contravariant(conduct(frame.normal(a)));
    term.s_by_slope[a][a] += viscosity;
  });
  return term;
}

/// The flux (F - D A grad u) . n through a wall on which du/dn = g is given. See inflow_penalty()
/// for the term k (du/dn - g), which vanishes for the exact solution.
template <int dim, typename Tensor>
Integrand<dim> wall_integrand(const PointState<dim> &state, const PointCoefficients<dim> &c,
                              const Tensor &conduct, const Vec<dim> &outward, int degree) {
  const Frame<dim> &frame = state.frame;
  const double jacobian = frame.jacobian();
  Vec<dim> normal;
  unrolled<dim>([&](int a) { normal = normal + outward[a] * frame.normal(a); });
  const double area = std::sqrt(dot(normal, normal));
  const double inflow = -dot(normal, c.velocity + c.flux_slope);
  const double normal_part = dot(normal, conduct(normal)) / dot(normal, normal);
  const double diffusivity = normal_part * c.diffusivity;
  const double k = unresolved_share(inflow, diffusivity * area * area / jacobian, degree) * inflow *
                   jacobian * inflow_penalty(degree) / (area * area);
  const Vec<dim> oblique =
      (1 / jacobian) * frame.contravariant(conduct(normal) - normal_part * normal);

  Integrand<dim> term;
  term.r_by_slope = (k / jacobian) * frame.contravariant(normal) - c.diffusivity * oblique;
  term.r = dot(c.flux, normal) + dot(term.r_by_slope, state.slopes) -
           (diffusivity + k) * area * c.source;
  term.r_by_u =
      dot(c.flux_slope, normal) - c.diffusivity_slope * dot(oblique, state.slopes) -
      area * (normal_part * c.diffusivity_slope * c.source + (diffusivity + k) * c.source_slope);
  return term;
}

} // namespace kinemesh::internal
