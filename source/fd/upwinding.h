#pragma once

#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/settings.h>

#include <cmath>

namespace kinemesh::internal {

enum class Upwinding { weno5, eno2, central, van_albada };

extern const Key<Upwinding> upwinding_key;

/// Five neighbouring values, listed along the flow. Each rule below gives the value half a step
/// downstream of c. Given differences of u instead of values, it gives the upwind derivative.
struct Stencil {
  double a, b, c, d, e;
};

/// Second order, with the smaller of two slopes: the scheme of Liao et al.
struct Eno2 {
  /// Courant numbers, summed over the directions, with the Runge-Kutta method of the same order.
  static constexpr double preferred_courant = 0.5;
  static constexpr double stable_courant = 1;

  double operator()(const Stencil &v) const {
    const double behind = v.c - v.b;
    const double ahead = v.d - v.c;
    return v.c + 0.5 * (std::abs(behind) <= std::abs(ahead) ? behind : ahead);
  }
};

/// Fifth order where u is smooth: Jiang and Shu's three parabolas, with the WENO-Z weights of
/// Borges et al., which stay closer to the optimal ones at extrema.
struct Weno5 {
  static constexpr double preferred_courant = 0.9;
  static constexpr double stable_courant = 1.43;

  /// One over the range of u, which makes the weights independent of its units.
  double scale;

  /// The differences of a stencil along the flow, and how far each parabola is to be trusted.
  struct Parabolas {
    double p, q, r, s;
    double first, middle, last;

    /// From the middle value to that half a step downstream.
    double rise() const {
      const double w1 = 6 * middle;
      const double w2 = 3 * last;
      return (first * (5 * q - 2 * p) + w1 * (q + 2 * r) + w2 * (4 * r - s)) /
             (6 * (first + w1 + w2));
    }
  };

  Parabolas parabolas(const Stencil &v) const {
    constexpr double flat = 1e-8; // differences below 1e-4 of the range count as smooth
    const double p = v.b - v.a;
    const double q = v.c - v.b;
    const double r = v.d - v.c;
    const double s = v.e - v.d;
    const auto roughness = [&](double curvature, double slope) {
      return flat + square(bent * scale * curvature) + square(0.5 * scale * slope);
    };
    const double r0 = roughness(q - p, 3 * q - p);
    const double r1 = roughness(r - q, q + r);
    const double r2 = roughness(s - r, 3 * r - s);

    // 1 + (tau / r_k)^2, all multiplied by (r0 r1 r2)^2 to save three divisions.
    const double tau = square(r0 - r2);
    const double all = square(r0 * r1 * r2);
    const auto trust = [&](double others) { return all + tau * square(others); };
    return {p, q, r, s, trust(r1 * r2), trust(r0 * r2), trust(r0 * r1)};
  }

  double operator()(const Stencil &v) const { return v.c + parabolas(v).rise(); }

private:
  static constexpr double bent = 1.0408329997330663; ///< the root of 13/12
  static double square(double x) { return x * x; }
};

/// No upwinding: second order, and oscillating wherever a front is not resolved.
struct Central {
  double operator()(const Stencil &v) const { return 0.5 * (v.c + v.d); }
};

/// Second order, with van Albada's smooth mean of the two slopes. Steady states use it, because
/// Newton's method cycles on the sharper switches of ENO and WENO.
struct VanAlbada {
  double scale; ///< one over the difference that counts as smooth

  double operator()(const Stencil &v) const {
    const double behind = v.c - v.b;
    const double ahead = v.d - v.c;
    const double for_ahead = 1 + scale * behind * scale * behind;
    const double for_behind = 1 + scale * ahead * scale * ahead;
    return v.c + 0.5 * (for_behind * behind + for_ahead * ahead) / (for_behind + for_ahead);
  }
};

/// The values half a step before and after the middle of a stencil.
struct Traces {
  double before;
  double after;
};

template <typename Rule>
Traces traces(const Rule &rule, const Stencil &v) {
  return {rule({v.e, v.d, v.c, v.b, v.a}), rule(v)};
}

/// The two share their parabolas.
inline Traces traces(const Weno5 &rule, const Stencil &v) {
  const Weno5::Parabolas forward = rule.parabolas(v);
  const auto &[p, q, r, s, first, middle, last] = forward;
  return {v.c - Weno5::Parabolas{s, r, q, p, last, middle, first}.rise(), v.c + forward.rise()};
}

/// Calls body(rule) with the chosen rule, scaled for the range of u.
template <typename Body>
void with_upwinding(Upwinding upwinding, const Block &block, double range, const Body &body) {
  if (upwinding == Upwinding::eno2)
    return body(Eno2());
  if (upwinding == Upwinding::central)
    return body(Central());
  const double scale = range > std::numeric_limits<double>::min() ? 1 / range : 0;
  if (upwinding == Upwinding::weno5)
    return body(Weno5{scale});
  // Venkatakrishnan's threshold, h^(3/2), leaves smooth extrema unlimited.
  body(VanAlbada{scale * std::pow(0.5 * block.most_whole_cells(), 1.5)});
}

inline double preferred_courant(Upwinding upwinding) {
  return upwinding == Upwinding::eno2 ? Eno2::preferred_courant : Weno5::preferred_courant;
}

inline double stable_courant(Upwinding upwinding) {
  return upwinding == Upwinding::eno2 ? Eno2::stable_courant : Weno5::stable_courant;
}

} // namespace kinemesh::internal
