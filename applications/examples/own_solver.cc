// A deal.II program that gains a moving mesh. It solves u_t + b . grad u = nu Lap u for a thin
// front that crosses the unit square, once on a fixed mesh and once on a moving one. It runs under
// mpirun.
//
// Three things differ from a solver for a fixed mesh:
//   1. the triangulation and the mapping come from a MovingMesh;
//   2. the nodes' velocity w is taken from b, since u_t is now the change at a moving node;
//   3. each step lies between propose() and accept().

#include <kinemesh/moving_mesh.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/numerics/vector_tools_boundary.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <iostream>

using namespace dealii;
using TrilinosVector = TrilinosWrappers::MPI::Vector;

const Tensor<1, 2> b({0.6, 0.3});
constexpr double nu = 2e-4;
constexpr double end_time = 0.5;

struct Front : Function<2> {
  double value(const Point<2> &x, unsigned int) const override {
    const double t = get_time();
    return std::erf((b * (x - t * b) / b.norm() - 0.4) / std::sqrt(4 * nu * (t + 0.5)));
  }
};

// The midpoint rule for the change of u, which is assembled on the mesh in the middle of the step.
void assemble(kinemesh::MovingMesh<2> &mesh, const DoFHandler<2> &dofs, const TrilinosVector &u,
              double dt, const AffineConstraints<double> &constraints,
              TrilinosWrappers::SparseMatrix &matrix, TrilinosVector &load) {
  FEValues<2> fe(mesh.mapping(0.5), dofs.get_fe(), QGauss<2>(2),
                 update_values | update_gradients | update_JxW_values);
  FullMatrix<double> cell_matrix(fe.dofs_per_cell);
  Vector<double> cell_load(fe.dofs_per_cell);
  std::vector<Tensor<1, 2>> gradients(fe.n_quadrature_points);
  std::vector<types::global_dof_index> indices(fe.dofs_per_cell);
  matrix = 0;
  load = 0;
  for (const auto &cell : dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    fe.reinit(cell);
    fe.get_function_gradients(u, gradients);
    const std::vector<Tensor<1, 2>> w = mesh.velocity().at(fe);
    cell_matrix = 0;
    cell_load = 0;
    for (const unsigned int q : fe.quadrature_point_indices())
      for (const unsigned int i : fe.dof_indices()) {
        const Tensor<1, 2> test = (b - w[q]) * fe.shape_value(i, q) + nu * fe.shape_grad(i, q);
        cell_load(i) += -dt * test * gradients[q] * fe.JxW(q);
        for (const unsigned int j : fe.dof_indices())
          cell_matrix(i, j) +=
              (fe.shape_value(i, q) * fe.shape_value(j, q) + dt / 2 * test * fe.shape_grad(j, q)) *
              fe.JxW(q);
      }
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(cell_matrix, cell_load, indices, matrix, load);
  }
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
}

double l2_error(const kinemesh::Session &session, const std::string &mover) {
  kinemesh::MovingMesh<2> mesh(
      session, kinemesh::Case("front").set("Mesh/Cells", 48).set("Mesh/Mover", mover));
  const FE_Q<2> element(1);
  DoFHandler<2> dofs(mesh.triangulation());
  dofs.distribute_dofs(element);
  const IndexSet &owned = dofs.locally_owned_dofs();
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dofs);
  const MPI_Comm communicator = dofs.get_communicator();

  TrilinosWrappers::SparsityPattern pattern(owned, communicator);
  DoFTools::make_sparsity_pattern(dofs, pattern);
  pattern.compress();
  TrilinosWrappers::SparseMatrix matrix(pattern);
  TrilinosVector load(owned, communicator);
  TrilinosVector change(owned, communicator);
  TrilinosVector solution(owned, communicator);
  TrilinosVector u(owned, relevant, communicator); // the same, with its ghost values

  Front front;
  mesh.fit(front);
  VectorTools::interpolate(mesh.mapping(), dofs, front, solution);
  u = solution;
  for (double t = 0, dt = 0; t < end_time; t += dt) {
    dt = mesh.propose(dofs, u, t, std::min(0.004, end_time - t));

    // On the walls the change of u is known.
    front.set_time(t + dt);
    std::map<types::global_dof_index, double> on_walls;
    for (const types::boundary_id wall : {0, 1, 2, 3})
      VectorTools::interpolate_boundary_values(mesh.mapping(1), dofs, wall, front, on_walls);
    AffineConstraints<double> constraints(relevant);
    for (const auto &[index, value] : on_walls) {
      constraints.add_line(index);
      constraints.set_inhomogeneity(index, value - u[index]);
    }
    constraints.close();

    assemble(mesh, dofs, u, dt, constraints, matrix, load);
    SolverControl control(1000, 1e-10 * load.l2_norm());
    TrilinosWrappers::PreconditionILU ilu;
    ilu.initialize(matrix);
    TrilinosWrappers::SolverGMRES(control).solve(matrix, change, load, ilu);
    constraints.distribute(change);
    solution += change;
    u = solution;
    mesh.accept();
  }

  Vector<double> errors;
  VectorTools::integrate_difference(mesh.mapping(), dofs, u, front, errors, QGauss<2>(3),
                                    VectorTools::L2_norm);
  return VectorTools::compute_global_error(mesh.triangulation(), errors, VectorTools::L2_norm);
}

int main() try {
  const kinemesh::Session session(1);
  const double fixed = l2_error(session, "fixed");
  const double moving = l2_error(session, "deformation");
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << "L2 error: " << fixed << " on the fixed mesh, " << moving
              << " on the moving one\n";
  return moving < fixed / 2 ? 0 : 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
