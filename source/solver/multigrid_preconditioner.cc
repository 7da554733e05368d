// deal.II's V-cycle over matrices that were each assembled on their own mesh.

#include "preconditioners.h"

#include <kinemesh/grid/field.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/band_matrix.h>

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/multigrid/mg_base.h>
#include <deal.II/multigrid/multigrid.h>

#include <deque>
#include <stdexcept>

namespace kinemesh::internal {
namespace {

using Vector = dealii::Vector<double>;

/// Up to this size a sparse factorisation costs less than setting up algebraic multigrid.
constexpr Offset largest_direct_coarse_level = 2000;

/// Up to this width a banded one solves several times as fast as that.
constexpr int widest_band = 40;

class BandedInverse : public Preconditioner {
public:
  explicit BandedInverse(const SparseMatrix &matrix) : solver_(make_banded_solver(matrix)) {}

  void build() override { solver_->matrix_changed(); }
  void vmult(Vector &result, const Vector &load) const override {
    Array solution;
    solver_->solve(Array(load.begin(), load.end()), solution, 0);
    std::ranges::copy(solution, result.begin());
  }
  std::string name() const override { return solver_->name(); }

private:
  std::unique_ptr<LinearSolver> solver_;
};

std::unique_ptr<Preconditioner> coarsest_inverse(const SparseMatrix &matrix) {
  if (band_width(matrix) <= widest_band && !matrix.support().is_part())
    return std::make_unique<BandedInverse>(matrix);
  return make_preconditioner(matrix, matrix.size() <= largest_direct_coarse_level
                                         ? LinearMethod::direct
                                         : LinearMethod::amg);
}

/// The embedding of a coarse level's finite element space in the next finer one, in index space.
struct Prolongation {
  Prolongation(const Block &fine, const CoarseLevel &coarse) {
    const Block &support = coarse.matrix->support();
    const int degree = coarse.matrix->degree();
    std::vector<bool> fixed(support.size());
    for (const Offset unknown : coarse.fixed)
      fixed[unknown] = true;

    const auto for_each_entry = [&](const auto &visit) {
      for_each_index(fine.node_range(), [&](const Index &row) {
        std::array<std::array<double, max_degree + 1>, max_dimension> weights{{{1}, {1}, {1}}};
        Range in_cell{{}, {1, 1, 1}};
        for (int d = 0; d < fine.dimension(); ++d) {
          const int first = std::min(row[d] / (2 * degree) * degree, support.cells()[d] - degree);
          in_cell = in_cell.with(d, first, first + degree + 1);
          weights[d] = lagrange_weights(degree, (0.5 * row[d] - first) / degree);
        }
        for_each_index(in_cell, [&](const Index &column) {
          double weight = 1;
          for (int d = 0; d < max_dimension; ++d)
            weight *= weights[d][column[d] - in_cell.begin[d]];
          if (weight != 0 && !fixed[support.offset(column)])
            visit(fine.offset(row), support.offset(column), weight);
        });
      });
    };
    dealii::DynamicSparsityPattern couplings(fine.size(), support.size());
    for_each_entry([&](Offset row, Offset column, double) { couplings.add(row, column); });
    pattern.copy_from(couplings);
    matrix.reinit(pattern);
    for_each_entry(
        [&](Offset row, Offset column, double value) { matrix.set(row, column, value); });
  }

  dealii::SparsityPattern pattern;
  dealii::SparseMatrix<double> matrix;
};

/// Gives deal.II's V-cycle its level matrices, ILU smoothers, transfers and coarse solver.
class Hierarchy : public dealii::MGMatrixBase<Vector>,
                  public dealii::MGSmootherBase<Vector>,
                  public dealii::MGTransferBase<Vector>,
                  public dealii::MGCoarseGridBase<Vector> {
public:
  Hierarchy(const SparseMatrix &finest, const std::vector<CoarseLevel> &coarse_levels)
      : matrices_{&finest} {
    for (const CoarseLevel &level : coarse_levels) {
      prolongations_.emplace_front(matrices_.front()->support(), level);
      inverses_.push_front(make_preconditioner(*matrices_.front(), LinearMethod::ilu));
      matrices_.push_front(level.matrix);
    }
    inverses_.push_front(coarsest_inverse(*matrices_.front()));
  }

  void build() {
    for (const auto &inverse : inverses_)
      inverse->build();
  }
  Offset size(unsigned int level) const { return matrices_[level]->size(); }

  unsigned int get_minlevel() const override { return 0; }
  unsigned int get_maxlevel() const override { return matrices_.size() - 1; }
  void vmult(unsigned int level, Vector &result, const Vector &u) const override {
    matrices_[level]->multiply(u.data(), result.data());
  }

  // The V-cycle calls these only for locally refined meshes.
  void vmult_add(unsigned int, Vector &, const Vector &) const override { unused(); }
  void Tvmult(unsigned int, Vector &, const Vector &) const override { unused(); }
  void Tvmult_add(unsigned int, Vector &, const Vector &) const override { unused(); }

  void clear() override {}
  void apply(unsigned int level, Vector &u, const Vector &load) const override {
    inverses_[level]->vmult(u, load);
  }
  void smooth(unsigned int level, Vector &u, const Vector &load) const override {
    Vector residual(u.size());
    Vector correction(u.size());
    vmult(level, residual, u);
    residual.sadd(-1, load);
    apply(level, correction, residual);
    u += correction;
  }

  void prolongate(unsigned int to_level, Vector &fine, const Vector &coarse) const override {
    prolongations_[to_level - 1].matrix.vmult(fine, coarse);
  }
  void restrict_and_add(unsigned int from_level, Vector &coarse,
                        const Vector &fine) const override {
    prolongations_[from_level - 1].matrix.Tvmult_add(coarse, fine);
  }

  void operator()(unsigned int level, Vector &u, const Vector &load) const override {
    apply(level, u, load);
  }

private:
  [[noreturn]] static void unused() { throw std::logic_error("not part of a V-cycle"); }

  // All from the coarsest level to the finest.
  std::deque<const SparseMatrix *> matrices_;
  std::deque<std::unique_ptr<Preconditioner>> inverses_;
  std::deque<Prolongation> prolongations_;
};

class MultigridPreconditioner : public Preconditioner {
public:
  MultigridPreconditioner(const SparseMatrix &matrix, const std::vector<CoarseLevel> &coarse_levels)
      : levels_(matrix, coarse_levels), finest_(levels_.get_maxlevel()),
        cycle_(levels_, levels_, levels_, levels_, levels_) {
    cycle_.defect.resize(0, finest_);
  }

  void build() override { levels_.build(); }

  void vmult(Vector &result, const Vector &load) const override {
    for (unsigned int level = 0; level < finest_; ++level)
      cycle_.defect[level].reinit(levels_.size(level));
    cycle_.defect[finest_] = load;
    cycle_.cycle();
    result = cycle_.solution[finest_];
  }

  std::string name() const override { return "multigrid"; }

private:
  Hierarchy levels_;
  unsigned int finest_;
  mutable dealii::Multigrid<Vector> cycle_;
};

} // namespace

std::unique_ptr<Preconditioner> make_multigrid(const SparseMatrix &matrix,
                                               const std::vector<CoarseLevel> &coarse_levels) {
  return std::make_unique<MultigridPreconditioner>(matrix, coarse_levels);
}

} // namespace kinemesh::internal
