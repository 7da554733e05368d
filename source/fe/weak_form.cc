#include "weak_form.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/stabilisation.h>

namespace kinemesh::internal {
WeakForm::WeakForm(const Equation &equation, const Block &block, int degree)
    : block_(block), support_(block.subdivided(degree)), degree_(degree), mapped_(block, degree),
      data_vary_in_time_(any_depends_on(equation.all_data(), Variable::t)) {
  const std::vector<Patch> &patches = mapped_.patches();
  for (const Patch &patch : patches)
    start_.push_back(patch.make_geometry(equation.dimension));
  assemblers_.emplace_back(equation, nullptr, patches.front(), support_, degree);
  patch_numbers_.push_back(0);
  for (const BoundaryCondition &condition : equation.scalar().boundary)
    if (condition.kind != BoundaryKind::value && !block.is_cut(condition.wall))
      assemblers_.emplace_back(equation, &condition,
                               patches[patch_numbers_.emplace_back(condition.number + 1)], support_,
                               degree);
  if (ElementStorage::is_needed(equation))
    make_storage(equation);
  if (can_form_shocks(equation.scalar())) {
    roughness_.resize(patches.front().cells.size());
    node_values_ = block.make_array();
  }
}

void WeakForm::make_storage(const Equation &equation) {
  const Range in_cell = Block(block_.dimension(), {degree_, degree_, degree_}).node_range();
  const std::vector<Index> &cells = mapped_.patches().front().cells;
  std::vector<Offset> nodes;
  std::vector<ElementStorage::Face> faces;
  for (std::size_t number = 0; number < cells.size(); ++number) {
    std::ranges::copy(support_.offsets(in_cell.seen_from(scaled(cells[number], -degree_))),
                      std::back_inserter(nodes));
    for (const Wall &wall : walls(block_.dimension()))
      if (const int d = wall.direction;
          !block_.is_cut(wall) &&
          cells[number][d] == (wall.side == Side::lower ? 0 : block_.cells()[d] - 1))
        faces.push_back({number, wall, wall.number()});
  }
  storage_.emplace(equation, degree_, std::move(nodes), std::move(faces));
}

Mesh WeakForm::support_points(const Mesh &mesh) const {
  Mesh points(support_);
  place_support_points(mesh, points);
  return points;
}

void WeakForm::reset(const Mesh &mesh) {
  if (storage_)
    storage_->rest_on(support_points(mesh));
  storage_rests_ = true;
  mapped_.measure(mesh, start_);
  knows_rough_data_ = false;
  moves_ = false;
}

void WeakForm::begin(const Step &step) {
  moves_ = step.moves();
  inverse_step_ = 1 / step.size;
  if (storage_ && (moves_ || !storage_rests_))
    storage_->move(support_points(step.start), support_points(step.end), step.time,
                   moves_ ? step.size : 0);
  storage_rests_ = !moves_;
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

double WeakForm::mass(const Array &u) {
  if (!storage_)
    return assemblers_.front().integral(start_.front(), u);
  const std::vector<Index> &cells = mapped_.patches().front().cells;
  const Range owned = block_.owned(block_.cell_range());
  double total = 0;
  for (std::size_t number = 0; number < cells.size(); ++number)
    total += owned.contains(cells[number]) ? storage_->integral(number, u) : 0;
  return block_.is_part() ? ranks::sum(total) : total;
}

void WeakForm::add_storage(const Stage &stage, const Array &u, const Assembly &assembly,
                           std::span<const double> left_out) {
  const Patch &patch = mapped_.patches().front();
  std::vector<Point> upwind(patch.element.point_count());
  std::vector<Index> indices;
  for (std::size_t number = 0; number < patch.cells.size(); ++number) {
    const double share = left_out.empty() ? 0 : left_out[number];
    assemblers_.front().upwind(static_cast<Offset>(number), upwind);
    for (Point &point : upwind)
      point = ((1 - share) * Vec<3>{point}).components;
    const auto &[residual, matrix] =
        storage_->assemble(number, stage, u, assembly.iteration, upwind, share);
    const std::span<const Offset> nodes = storage_->nodes_of(number);
    indices.clear();
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      assembly.residual[nodes[i]] += residual[i];
      indices.push_back(support_.index(nodes[i]));
    }
    for (std::size_t i = 0; i < nodes.size() && assembly.jacobian != nullptr; ++i) {
      const SparseMatrix::Row row = assembly.jacobian->row(indices[i]);
      for (std::size_t j = 0; j < nodes.size(); ++j)
        row[indices[j]] += matrix[i * nodes.size() + j];
    }
  }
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
    roughness_[cell] = roughness_of(kink, range, degree_);
  }
}

// On a mesh at rest the fractions make no difference.
void WeakForm::find_changes(const Stage &stage, const Array &u) {
  std::size_t count = 0;
  for (const auto &[weight, fraction, earlier] : stage.earlier) {
    if (count == 0 || (moves_ && fraction != changes_[count - 1].fraction)) {
      changes_.resize(std::max(++count, changes_.size()));
      changes_[count - 1].fraction = fraction;
      changes_[count - 1].weight = 0;
      changes_[count - 1].sum.assign(u.size(), 0);
    }
    Change &change = changes_[count - 1];
    change.weight += stage.inverse_step * weight;
    for_all(change.sum, [factor = stage.inverse_step * weight, u = u.data(), y = earlier->data(),
                         sum = change.sum.data()](Offset i) { sum[i] += factor * (u[i] - y[i]); });
  }
  changes_.resize(count);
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
  if (!roughness_.empty() && assembly.iteration == 0 && stage.may_stabilise(true))
    detect_shocks(u);
  find_changes(unstored(stage), u);

  for (std::size_t k = 0; k < assemblers_.size(); ++k) {
    const std::size_t patch = patch_numbers_[k];
    assemblers_[k].assemble(
        {start_[patch], (moves_ ? end_ : start_)[patch], inverse_step(), changes_}, unstored(stage),
        u, patch == 0 ? CellFactors{roughness_, left_out} : CellFactors(), assembly);
  }
  if (storage_ && !stage.earlier.empty())
    add_storage(stage, u, assembly, left_out);
}

} // namespace kinemesh::internal
