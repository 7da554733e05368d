// The two iterations that Liao et al. use. Both repeat a sweep that corrects w for the residual
// r = Lap w - f, and both are far slower than the other solvers: they are here for comparison.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace kinemesh::internal {
namespace {

/// SOR needs about 3 N sweeps for eight digits on a square, and more on a long box.
constexpr int sweeps_per_cell = 200;

class RelaxationSolver : public PoissonSolver {
public:
  explicit RelaxationSolver(const Context &context)
      : problem_(context.problem), tolerance_(context.tolerance),
        load_(problem_.block.make_array()), residual_(load_) {
    lowest_eigenvalue_ = std::numeric_limits<double>::infinity();
    for (int d = 0; d < block().dimension(); ++d) {
      coupling_[d] = 1 / (problem_.spacing[d] * problem_.spacing[d]);
      diagonal_ += 2 * coupling_[d];
      lowest_eigenvalue_ =
          std::min(lowest_eigenvalue_,
                   2 * coupling_[d] * (1 - std::cos(std::numbers::pi / block().cells()[d])));
    }
  }

  int solve(const Array &f, Array &w) final {
    load_ = f;
    problem_.remove_mean(load_);
    problem_.remove_mean(load_); // and the rounding error of that, which may be all that is left
    std::ranges::fill(w, 0);
    const double goal = tolerance_ * update_residual(w);
    const int most =
        sweeps_per_cell * *std::max_element(block().cells().begin(), block().cells().end());
    int sweeps = 0;
    for (; update_residual(w) > goal; ++sweeps) {
      if (sweeps == most)
        throw NumericalError(fmt::format("the mesh's Poisson problem was not solved in {} sweeps; "
                                         "use a larger {}, or another solver",
                                         most, poisson_tolerance_key.path));
      sweep(sweeps, load_, residual_, w);
    }
    problem_.remove_mean(w);
    return sweeps;
  }

protected:
  /// May overwrite the residual.
  virtual void sweep(int number, const Array &f, Array &residual, Array &w) = 0;

  const PoissonProblem &problem() const { return problem_; }
  const Block &block() const { return problem_.block; }
  double coupling(int d) const { return coupling_[d]; }
  double diagonal() const { return diagonal_; }
  double lowest_eigenvalue() const { return lowest_eigenvalue_; }

  /// With the ghost nodes mirrored.
  double laplacian(const Array &w, const Index &index) const {
    const Offset i = block().offset(index);
    double total = 0;
    for (int d = 0; d < block().dimension(); ++d) {
      const Offset s = block().stride(d);
      total += coupling_[d] * (w[index[d] == 0 ? i + s : i - s] - 2 * w[i] +
                               w[index[d] == block().cells()[d] ? i - s : i + s]);
    }
    return total;
  }

private:
  double update_residual(const Array &w) {
    double largest = 0;
    for_each_index(problem_.unknowns(), [&](const Index &index) {
      const Offset i = block().offset(index);
      residual_[i] = laplacian(w, index) - load_[i];
      largest = std::max(largest, std::abs(residual_[i]));
    });
    return largest;
  }

  PoissonProblem problem_;
  double tolerance_;
  Point coupling_{};
  double diagonal_ = 0;
  double lowest_eigenvalue_ = 0; ///< of minus the Laplacian, apart from a zero one
  Array load_;
  Array residual_;
};

/// Equations (21) and (22) of the paper, with Young's optimal factor.
class SorSolver : public RelaxationSolver {
public:
  using RelaxationSolver::RelaxationSolver;

private:
  void sweep(int, const Array &f, Array &, Array &w) override {
    const double jacobi_radius = 1 - lowest_eigenvalue() / diagonal();
    const double factor = 2 / (1 + std::sqrt(1 - jacobi_radius * jacobi_radius)) / diagonal();
    for_each_index(problem().unknowns(), [&](const Index &index) {
      w[block().offset(index)] += factor * (laplacian(w, index) - f[block().offset(index)]);
    });
  }
};

/// Alternating directions in Douglas's form, which is Peaceman and Rachford's in 2D and also
/// converges in 3D: prod_d (1 - tau Lap_d) dw = 2 tau r. A sweep damps the modes with eigenvalues
/// near 1 / tau, so tau cycles through the spectrum.
class AdiSolver : public RelaxationSolver {
public:
  using RelaxationSolver::RelaxationSolver;

private:
  void sweep(int number, const Array &, Array &residual, Array &w) override {
    constexpr double ratio = 3;
    const int cycle =
        1 + static_cast<int>(std::log(2 * diagonal() / lowest_eigenvalue()) / std::log(ratio));
    const double tau = std::pow(ratio, -(number % cycle)) / lowest_eigenvalue();
    for (int d = 0; d < block().dimension(); ++d)
      solve_lines(d, tau * coupling(d), residual);
    for_each(
        block(), problem().unknowns(),
        [tau, w = w.data(), change = residual.data()](Offset i) { w[i] += 2 * tau * change[i]; });
  }

  /// The Thomas algorithm for (-c, 1 + 2 c, -c) along all lines of one direction. At a Neumann wall
  /// the mirrored neighbour doubles the one entry beside the diagonal.
  void solve_lines(int d, double c, Array &values) {
    const Range range = problem().unknowns();
    const Offset s = block().stride(d);
    const int last = block().cells()[d];
    double *const v = values.data();
    upper_.assign(last + 1, 0);
    for (int k = range.begin[d]; k < range.end[d]; ++k) {
      const double lower = k == range.begin[d] ? 0 : k == last ? 2 * c : c;
      const double pivot = 1 + 2 * c - (k > 0 ? lower * upper_[k - 1] : 0);
      upper_[k] = (k == 0 ? 2 * c : c) / pivot;
      for_each(block(), range.with(d, k, k + 1),
               [=](Offset i) { v[i] = (v[i] + lower * v[i - s]) / pivot; });
    }
    for (int k = range.end[d] - 2; k >= range.begin[d]; --k)
      for_each(block(), range.with(d, k, k + 1),
               [=, upper = upper_[k]](Offset i) { v[i] += upper * v[i + s]; });
  }

  Array upper_;
};

const Registration<PoissonSolver, SorSolver>
    sor("sor", "successive over-relaxation, as in Liao et al.; slow");
const Registration<PoissonSolver, AdiSolver>
    adi("adi", "alternating-direction implicit iteration, as in Liao et al.");

} // namespace
} // namespace kinemesh::internal
