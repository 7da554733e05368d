#include <kinemesh/equation/contents.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/scheme/stage_solver.h>

namespace kinemesh::internal {
StageSolver::System::System(const Layout &layout)
    : jacobian(layout.cells, layout.degree), residual(layout.support.make_array()),
      load(jacobian.size()), correction(load) {
  for (const Offset i : layout.fixed)
    fixed.push_back(jacobian.support().offset(layout.support.index(i)));
}

StageSolver::StageSolver(const Settings &settings, Layout layout, const Terms &terms)
    : method_(settings[linear_method_key]), layout_(std::move(layout)),
      floats_(layout_.fixed.empty() && !terms.alone.front().depends_on(Variable::u)),
      is_stored_linearly_(terms.is_stored_linearly), iteration_(terms) {
  if (layout_.cells.is_part())
    floats_ = ranks::maximum(floats_ ? 0 : 1) == 0;
}

StageSolver::System &StageSolver::system() {
  if (!system_)
    use_levels({});
  return *system_;
}

void StageSolver::use_levels(const std::vector<CoarseLevel> &levels) {
  System &s = system_ ? *system_ : system_.emplace(layout_);
  has_levels_ = !levels.empty();
  s.solver = layout_.cells.dimension() == 1 && !layout_.cells.is_part()
                 ? make_banded_solver(s.jacobian)
                 : make_krylov_solver(s.jacobian, method_, levels);
}

double StageSolver::evaluate(Assemble assemble, Jacobian jacobian, int iteration) {
  System &s = system();
  s.is_new = jacobian == Jacobian::fresh;
  assemble({s.residual, s.is_new ? &s.jacobian : nullptr, iteration});
  const Block &compact = s.jacobian.support();
  for_each(layout_.support, compact, compact.node_range(),
           [from = s.residual.data(), to = s.load.data()](Offset i, Offset k) { to[k] = from[i]; });
  for (const Offset i : s.fixed)
    s.load[i] = 0;
  return std::sqrt(
      sum(compact, compact.node_range(), [r = s.load.data()](Offset i) { return r[i] * r[i]; }));
}

// Without Dirichlet nodes the equations sum to the balance of mass. A constant added to the
// correction makes that sum hold to rounding, though the solver stopped at its tolerance. A
// reaction keeps no mass, and might magnify that constant far ahead of a front.
void StageSolver::balance() {
  System &s = system();
  const Block &compact = s.jacobian.support();
  const auto total_of = [&](const Array &values) {
    s.jacobian.multiply(values.data(), s.residual.data());
    return sum(compact, compact.node_range(), entries(s.residual));
  };
  const double defect =
      sum(compact, compact.node_range(), entries(s.load)) - total_of(s.correction);
  const double shift = defect / total_of(Array(s.load.size(), 1));

  // A source may cancel the mass term in that sum; then there is no balance to keep.
  if (std::abs(shift) <=
      100 * StageIteration::inexact_tolerance * largest_magnitude(compact, s.correction))
    for (double &value : s.correction)
      value += shift;
}

double StageSolver::correct(Array &u, double tolerance, double damping) {
  System &s = system();
  if (s.is_new) {
    s.jacobian.decouple(s.fixed);
    s.solver->matrix_changed();
  }
  const int iterations = s.solver->solve(s.load, s.correction, tolerance);
  statistics_.count(s.solver->name(), iterations);
  if (floats_)
    balance();
  for (const Offset i : s.fixed)
    s.correction[i] = 0;
  const Block &compact = s.jacobian.support();
  for_each(layout_.support, compact, compact.node_range(),
           [damping, u = u.data(), change = s.correction.data()](Offset i, Offset k) {
             u[i] -= damping * change[k];
           });
  return largest_magnitude(compact, s.correction);
}

void StageSolver::solve(const Step &step, const Stage &stage, StageEquations &equations, Array &u,
                        Matrix matrix) {

  if (matrix == Matrix::lasting && floats_ && step.moves())
    matrix = Matrix::exact; // balance() needs the masses of this stage
  const auto assemble = [&](const Assembly &assembly) { equations.assemble(stage, u, assembly); };
  const auto step_on = [&](double tolerance, double damping) {
    if (is_stored_linearly_ || stage.inverse_step == 0)
      return correct(u, tolerance, damping);
    Array before = u;
    const double size = correct(u, tolerance, damping);
    equations.contents()->follow(before, u);
    share_overlap(layout_.support, u);
    add(before, -1, u);
    return std::max(size, largest_magnitude(layout_.support, before));
  };
  iteration_.solve(
      step, layout_.support, u,
      {[&](Jacobian jacobian, int iteration) { return evaluate(assemble, jacobian, iteration); },
       step_on},
      matrix);
}

// A steady solve with levels starts its solver anew on each mesh, so that needs no keeping.
void StageSolver::keep(Archive &archive) {
  archive("statistics", statistics_);
  if (archive.has("cache", system_ && !has_levels_))
    archive.section("cache", Archive::Keeper::each_rank, [&] {
      iteration_.keep(archive);
      archive("matrix", system().jacobian.values, "solver", *system().solver);
    });
}
} // namespace kinemesh::internal
