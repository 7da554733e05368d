#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/solver/mapped_operator.h>

namespace kinemesh::internal {
namespace {

/// A mesh without coarser levels is factorised if it has no more nodes than this.
constexpr Offset largest_direct = 1000;

Index corner_of(const Index &cell, int corner) {
  return {cell[0] + (corner & 1), cell[1] + (corner >> 1 & 1), cell[2] + (corner >> 2)};
}

/// At a corner, the gradient comes from the differences along the edges that meet there.
template <int dim>
struct CellMatrix {
  void add_corner(int corner, const Frame<dim> &frame, const Vec<dim> &velocity,
                  double diffusivity) {
    const double scale = diffusivity / (frame.jacobian() * (1 << dim));
    unrolled<dim>([&](int a) {
      const int high = corner | 1 << a;
      const int low = corner & ~(1 << a);
      const double half_flux = dot(frame.normal(a), velocity) / (2 << dim);
      unrolled<dim>([&](int b) {
        const double weight = scale * dot(frame.normal(a), frame.normal(b));
        const double conductance = a == b ? std::max(weight, std::abs(half_flux)) : weight;
        const double carried = a == b ? half_flux : 0;
        for (const auto &[row, value] :
             {std::pair(high, carried + conductance), std::pair(low, carried - conductance)}) {
          entries[row][corner | 1 << b] += value;
          entries[row][corner & ~(1 << b)] -= value;
        }
      });
    });
  }

  std::array<std::array<double, 1 << dim>, 1 << dim> entries{};
};

} // namespace

MappedOperator::Level::Level(const Block &block, const std::vector<Wall> &fixed_walls)
    : mesh(block), velocity(mesh.x), matrix(block, 1), masses(matrix.size()),
      floats(fixed_walls.empty()) {
  for (const Wall &wall : fixed_walls)
    for (const Offset node : matrix.support().offsets(block.boundary_range(wall)))
      fixed.push_back(node);
}

void MappedOperator::Level::assemble(const Terms &terms) {
  const Block &block = mesh.block;
  matrix.clear();
  std::ranges::fill(masses, 0);
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for_each_index(block.cell_range(), [&](const Index &cell) {
      CellMatrix<dim> local;
      unrolled<1 << dim>([&](int corner) {
        const Frame<dim> frame =
            corner_frame<dim>(view<dim>(mesh.x), block.strides(), block.offset(cell), corner);
        const double mass = frame.jacobian() / (1 << dim);
        masses[matrix.support().offset(corner_of(cell, corner))] += mass;
        local.entries[corner][corner] += terms.inertia * mass;
        local.add_corner(corner, frame, view<dim>(velocity)[block.offset(corner_of(cell, corner))],
                         terms.diffusivity);
      });
      for (int row = 0; row < 1 << dim; ++row) {
        const SparseMatrix::Row target = matrix.row(corner_of(cell, row));
        for (int column = 0; column < 1 << dim; ++column)
          target[corner_of(cell, column)] += local.entries[row][column];
      }
    });
  });
  // Tying one node to the ground makes a Neumann matrix regular. For a load of zero sum the tie
  // carries nothing.
  if (const Index origin = scaled(block.first(), -1);
      floats && terms.inertia == 0 && block.node_range().contains(origin))
    matrix.row(origin)[origin] *= 2;
  matrix.decouple(fixed);
}

MappedOperator::MappedOperator(const Block &block, const std::vector<Wall> &fixed,
                               LinearMethod method)
    : method_(method) {
  levels_.emplace_back(block, fixed);
  if (method == LinearMethod::automatic)
    for (const Block &coarser : coarser_blocks(block))
      levels_.emplace_back(coarser, fixed);
}

void MappedOperator::assemble(const Mesh &mesh, const Terms &terms) {
  levels_.front().mesh.x = mesh.x;
  if (terms.velocity != nullptr)
    levels_.front().velocity = *terms.velocity;
  levels_.front().assemble(terms);
  std::vector<CoarseLevel> coarse;
  for (std::size_t k = 1; k < levels_.size() && coarsen(levels_[k - 1].mesh, levels_[k].mesh);
       ++k) {
    for (int d = 0; d < mesh.dimension(); ++d)
      inject(levels_[k - 1].mesh.block, levels_[k - 1].velocity[d], levels_[k].mesh.block,
             levels_[k].velocity[d]);
    levels_[k].assemble(terms);
    coarse.push_back({&levels_[k].matrix, levels_[k].fixed});
  }
  if (solver_ && coarse.size() == coarse_count_) {
    solver_->forget();
    return solver_->matrix_changed();
  }
  const SparseMatrix &matrix = levels_.front().matrix;
  const LinearMethod single_level = matrix.size() <= largest_direct && !block().is_part()
                                        ? LinearMethod::direct
                                        : LinearMethod::amg;
  coarse_count_ = coarse.size();
  solver_ = make_krylov_solver(
      matrix, method_ == LinearMethod::automatic && coarse.empty() ? single_level : method_,
      coarse);
}

} // namespace kinemesh::internal
