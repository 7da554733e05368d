#include "weak_form.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/stabilisation.h>

namespace kinemesh::internal {
WeakForm::WeakForm(const Equation &equation, const Block &block, int degree)
    : block_(block), support_(block.subdivided(degree)), degree_(degree), mapped_(block, degree),
      data_vary_in_time_(any_depends_on(equation.all_data(), Variable::t)) {
  const std::vector<Patch> &patches = mapped_.patches();
  for (std::size_t number = 0; number < patches.size(); ++number) {
    start_.push_back(patches[number].make_geometry(equation.dimension));
    const BoundaryCondition *condition =
        number == 0 ? nullptr : &equation.scalar().boundary[number - 1];
    if (condition != nullptr &&
        (condition->kind == BoundaryKind::value || block.is_cut(condition->wall)))
      continue;
    assemblers_.emplace_back(equation, condition, patches[number], support_, degree);
    patch_numbers_.push_back(number);
  }
  if (can_form_shocks(equation.scalar())) {
    roughness_.resize(patches.front().cells.size());
    node_values_ = block.make_array();
  }
}

void WeakForm::reset(const Mesh &mesh) {
  mapped_.measure(mesh, start_);
  knows_rough_data_ = false;
  moves_ = false;
}

void WeakForm::begin(const Step &step) {
  moves_ = step.moves();
  inverse_step_ = 1 / step.size;
  if (!moves_)
    return;
  if (end_.empty())
    end_ = start_;
  mapped_.measure(step.end, end_);
}

void WeakForm::accept() {
  if (moves_)
    start_.swap(end_);
  moves_ = false;
}

void WeakForm::detect_shocks(const Array &u) {
  for_each_index(block_.node_range(), [&](const Index &i) {
    node_values_[block_.offset(i)] = u[support_.offset(scaled(i, degree_))];
  });
  const double range = spread(block_, node_values_);
  fill_halo(block_, Continuation::odd, node_values_);
  const std::vector<Index> &cells = mapped_.patches().front().cells;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    double kink = 0;
    for (int corner = 0; corner < 1 << block_.dimension(); ++corner) {
      const double *const v =
          &node_values_[block_.offset(cells[cell]) + corner_offset(block_.strides(), corner)];
      for (int d = 0; d < block_.dimension(); ++d)
        kink = std::max(kink, std::abs(v[-block_.stride(d)] - 2 * v[0] + v[block_.stride(d)]));
    }
    roughness_[cell] = roughness_of(kink, range);
  }
}

void WeakForm::find_rough_data(const Mesh &mesh, double time) {
  for (PatchAssembler &assembler : assemblers_)
    if (assembler.may_be_rough() && (!knows_rough_data_ || moves_ || data_vary_in_time_))
      assembler.find_rough_data(mesh, time);
  knows_rough_data_ = !moves_;
}

void WeakForm::assemble(const Stage &stage, const Array &u, const Assembly &assembly,
                        std::span<const double> left_out) {
  std::ranges::fill(assembly.residual, 0);
  if (assembly.jacobian != nullptr)
    assembly.jacobian->clear();
  if (!roughness_.empty() && assembly.iteration == 0)
    detect_shocks(u);

  for (std::size_t k = 0; k < assemblers_.size(); ++k) {
    const std::size_t patch = patch_numbers_[k];
    assemblers_[k].assemble({start_[patch], (moves_ ? end_ : start_)[patch], inverse_step_}, stage,
                            u, patch == 0 ? CellFactors{roughness_, left_out} : CellFactors(),
                            assembly);
  }
}

} // namespace kinemesh::internal
