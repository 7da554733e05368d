#include "preconditioners.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <fmt/format.h>

#include <optional>
#include <utility>

namespace kinemesh::internal {
namespace {

using Vector = dealii::Vector<double>;

/// A matrix changes little from step to step, so a preconditioner is kept until the iterations that
/// it has cost by being stale would have paid for a new one. These are the prices in iterations.
constexpr int stencil_ilu_price = 2;
constexpr int ilu_price = 6;
constexpr int multigrid_price = 15;
constexpr int direct_price = 30;

/// Multigrid smooths by incomplete factors, and those can be unstable on very skew cells. After so
/// many iterations a sparse LU would have been quicker, so it takes over.
constexpr unsigned int most_multigrid_iterations = 100;

/// By dimension: the unknowns whose sparse LU takes about 2 GB.
constexpr std::array<Offset, max_dimension> largest_direct = {10'000'000, 1'200'000, 80'000};

class KrylovSolver : public LinearSolver {
public:
  KrylovSolver(const SparseMatrix &matrix, LinearMethod method,
               const std::vector<CoarseLevel> &levels)
      : matrix_(matrix), may_switch_(method == LinearMethod::automatic && levels.empty()),
        may_factorise_(method == LinearMethod::automatic && !matrix.support().is_part() &&
                       matrix.size() <= largest_direct[matrix.support().dimension() - 1]),
        price_(!may_switch_ && method != LinearMethod::ilu ? multigrid_price
               : matrix.is_stencil()                       ? stencil_ilu_price
                                                           : ilu_price),
        preconditioner_(method == LinearMethod::automatic && !levels.empty()
                            ? make_multigrid(matrix, levels)
                            : make_preconditioner(matrix, method)),
        load_(matrix.size()), solution_(matrix.size()) {}

  void matrix_changed() override { stale_ = true; }

  int solve(const Array &load, Array &solution, double tolerance) override {
    std::copy(load.begin(), load.end(), load_.begin());
    const double size = largest_magnitude(matrix_.support(), load);
    if (size == 0) {
      std::ranges::fill(solution, 0);
      return 0;
    }
    load_ /= size;

    std::optional<int> iterations;
    if (stale_ && fresh_iterations_ && wasted_ < price_) {
      iterations = iterate(tolerance, *fresh_iterations_ + price_);
      wasted_ += std::max(0, iterations.value_or(0) - *fresh_iterations_);
    }
    if (!iterations)
      iterations = solve_afresh(tolerance);
    std::transform(solution_.begin(), solution_.end(), solution.begin(),
                   [size](double value) { return size * value; });
    return *iterations;
  }

  void forget() override { fresh_iterations_.reset(); }

  void keep(Archive &archive) override {
    const bool could_switch = may_switch_;
    archive("may_switch", may_switch_, "price", price_, "stale", stale_, "fresh_iterations",
            fresh_iterations_, "wasted", wasted_);
    if (could_switch && !may_switch_)
      preconditioner_ = make_preconditioner(matrix_, LinearMethod::amg);
    if (archive.has("is_factorised", is_factorised_))
      archive("is_factorised", is_factorised_);
    if (archive.is_loading() && is_factorised_)
      preconditioner_ = make_preconditioner(matrix_, LinearMethod::direct);
    preconditioner_->keep(archive);
  }

  std::string name() const override { return preconditioner_->name(); }

  void approximate(const Array &load, Array &solution) override {
    if (std::exchange(stale_, false))
      preconditioner_->build();
    std::copy(load.begin(), load.end(), load_.begin());
    share_overlap(matrix_.support(), load_);
    preconditioner_->vmult(solution_, load_);
    share_overlap(matrix_.support(), solution_);
    std::copy(solution_.begin(), solution_.end(), solution.begin());
  }

  void vmult(Vector &result, const Vector &u) const { matrix_.multiply(u.data(), result.data()); }

private:
  int solve_afresh(double tolerance) {
    if (stale_)
      preconditioner_->build();
    stale_ = false;
    wasted_ = 0;
    const bool has_last_resort = may_factorise_ && !is_factorised_;
    fresh_iterations_ = iterate(tolerance, may_switch_       ? most_ilu_iterations
                                           : has_last_resort ? most_multigrid_iterations
                                                             : most_gmres_iterations);
    if (!fresh_iterations_ && (may_switch_ || has_last_resort)) {
      is_factorised_ = !std::exchange(may_switch_, false);
      price_ = is_factorised_ ? direct_price : multigrid_price;
      preconditioner_ =
          make_preconditioner(matrix_, is_factorised_ ? LinearMethod::direct : LinearMethod::amg);
      stale_ = true;
      return solve_afresh(tolerance);
    }
    if (!fresh_iterations_)
      throw NumericalError(
          fmt::format("GMRES with {} did not converge in {} iterations; try {} = direct", name(),
                      most_gmres_iterations, linear_method_key.path));
    return *fresh_iterations_;
  }

  std::optional<int> iterate(double tolerance, unsigned int limit) {
    if (matrix_.support().is_part())
      return distributed_gmres(matrix_, *preconditioner_, load_, solution_, tolerance, limit);
    solution_ = 0;
    return gmres(*this, *preconditioner_, load_, solution_, tolerance, limit);
  }

  const SparseMatrix &matrix_;
  bool may_switch_; ///< from ILU to algebraic multigrid
  bool may_factorise_;
  bool is_factorised_ = false;
  int price_;
  std::unique_ptr<Preconditioner> preconditioner_;
  bool stale_ = true;
  std::optional<int> fresh_iterations_;
  int wasted_ = 0;
  Vector load_;
  Vector solution_;
};

} // namespace

std::unique_ptr<LinearSolver> make_krylov_solver(const SparseMatrix &matrix, LinearMethod method,
                                                 const std::vector<CoarseLevel> &coarse_levels) {
  return std::make_unique<KrylovSolver>(matrix, method, coarse_levels);
}

} // namespace kinemesh::internal
