#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/formula/enclosure.h>

namespace kinemesh::internal {

/// H(x, u), the integral of the capacity over u. It counts from u = 0, or from the initial value in
/// the middle of the domain if c has no integral from zero to there. The integral is taken over
/// panels on which c is smooth, so no peak is missed however narrow.
///
/// Most capacities are sums of products m(x) g(u). Each g is then integrated once and for all. For
/// one thread only.
class Enthalpy {
public:
  struct Values {
    Array enthalpy;
    Array capacity;
  };

  explicit Enthalpy(const Equation &equation);

  bool varies_in_space() const { return capacity_.formula.depends_on_position(); }
  bool is_linear() const { return !capacity_.depends_on(Variable::u); }

  /// Of the parts of c that vary in space.
  const Encloser &layers() const { return layers_; }

  /// Whether c may be twice as large at one place in a region as at another.
  bool varies_much(const Region &region) const;

  /// Each point with its own value. These two throw a NumericalError if H is not finite.
  void evaluate(const VectorArray &x, std::span<const double> u, Values &result) const;

  /// Each point with all values, which count fastest.
  void tabulate(const VectorArray &x, std::span<const double> u, Values &result) const;

private:
  /// The integral of a formula in u.
  class Antiderivative {
  public:
    Antiderivative(const Formula &integrand, double origin);
    void evaluate(std::span<const double> u, Values &result) const;

  private:
    /// Adds the panels on one side of the origin, from the inside out.
    void extend(const Encloser &roughness, double origin, double sense);

    Evaluator integrand_;
    std::optional<double> constant_;
    double origin_;
    Array knots_;  ///< in ascending order
    Array totals_; ///< at each knot
    Array levels_; ///< the integrand before each knot, where it is constant; else NaN
    mutable std::vector<std::size_t> open_; ///< the values that lie on other panels
    mutable Array points_;
    mutable Array values_;
  };

  struct Product {
    Evaluator factor;
    Antiderivative of_u;
  };

  /// Result k pairs the point k / per_point with the value k % u.size().
  void combine(const VectorArray &x, std::span<const double> u, std::size_t per_point,
               Values &result) const;

  /// For a capacity that is no such sum: H and c.
  std::array<double, 2> integrate_at(const Point &x, double u) const;

  Coefficient capacity_;
  int dimension_;
  Evaluator values_;
  Encloser whole_;
  Encloser layers_;
  double origin_ = 0;
  std::vector<Product> products_;
  mutable Array factors_;
  mutable Values of_u_;
};

} // namespace kinemesh::internal
