#include "support.h"

#include <kinemesh/moving_mesh.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>

namespace kinemesh {
namespace {

using internal::HasSubstr;
using internal::refusal;

struct Front : dealii::Function<2> {
  double value(const dealii::Point<2> &x, unsigned int) const override {
    return std::tanh(15 * (x[0] + 0.4 * x[1] - 0.5 - get_time()));
  }
};

/// A user's program, which takes the exact solution for its own.
class Follower {
public:
  explicit Follower(MovingMesh<2> &mesh) : mesh_(mesh), dofs_(mesh.triangulation()) {}

  double propose(double time) {
    front_.set_time(time);
    dofs_.distribute_dofs(element_);
    dealii::Vector<double> u(dofs_.n_dofs());
    for (const auto &cell : dofs_.active_cell_iterators())
      for (const unsigned int v : cell->vertex_indices())
        u[cell->vertex_dof_index(v, 0)] = front_.value(mesh_.mapping().get_vertices(cell)[v], 0);
    return mesh_.propose(dofs_, u, time, 0.01);
  }

  double advance(double time, int steps) {
    for (int k = 0; k < steps; ++k) {
      time += propose(time);
      mesh_.accept();
    }
    return time;
  }

  std::vector<dealii::Point<2>> corners() const {
    std::vector<dealii::Point<2>> all;
    for (const auto &cell : mesh_.triangulation().active_cell_iterators())
      for (const dealii::Point<2> &corner : mesh_.mapping().get_vertices(cell))
        all.push_back(corner);
    return all;
  }

  /// The volumes of the cells on one level.
  std::vector<double> volumes(unsigned int level) const {
    dealii::FEValues<2> values(mesh_.mapping(), element_, dealii::QGauss<2>(1),
                               dealii::update_JxW_values);
    std::vector<double> all;
    for (const auto &cell : mesh_.triangulation().cell_iterators_on_level(level)) {
      values.reinit(cell);
      all.push_back(values.JxW(0));
    }
    return all;
  }

private:
  MovingMesh<2> &mesh_;
  dealii::FE_Q<2> element_{1};
  dealii::DoFHandler<2> dofs_;
  Front front_;
};

double total(const std::vector<double> &values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

Case square() {
  return Case("square").set("Mesh/Cells", 16);
}

TEST(MovingMeshes, AllLevelsFollowAFrontAndFillTheDomain) {
  const Session session(1);
  MovingMesh<2> mesh(session, square());
  mesh.fit(Front());
  Follower follower(mesh);
  follower.advance(0, 10);
  ASSERT_EQ(mesh.triangulation().n_levels(), 5);
  for (unsigned int level = 0; level < 5; ++level)
    EXPECT_NEAR(total(follower.volumes(level)), 1, 1e-12);
  for (const unsigned int level : {3, 4}) {
    const auto [least, most] = std::ranges::minmax(follower.volumes(level));
    EXPECT_GT(least, 0);
    EXPECT_GT(most / least, 2) << level;
  }
}

TEST(MovingMeshes, EveryMoverFollowsAFront) {
  const Session session(1);
  for (const char *mover : {"winslow", "monge-ampere", "mmpde", "error-minimising", "auto"}) {
    MovingMesh<2> mesh(session, square().set("Mesh/Mover", mover));
    mesh.fit(Front());
    Follower follower(mesh);
    const std::vector<double> first = follower.volumes(4);
    follower.advance(0, 10);
    const std::vector<double> last = follower.volumes(4);
    EXPECT_NE(last, first) << mover;
    EXPECT_NEAR(total(last), 1, 1e-12) << mover;
    EXPECT_GT(std::ranges::min(last), 0) << mover;
    EXPECT_GT(std::ranges::max(last) / std::ranges::min(last), 2) << mover;
  }
}

TEST(MovingMeshes, TheVelocityTakesTheMappingThroughTheStep) {
  const Session session(1);
  MovingMesh<2> mesh(session, square());
  mesh.fit(Front());
  Follower follower(mesh);
  const double step = follower.propose(follower.advance(0, 5));
  const dealii::Point<2> unit(0.3, 0.8);
  double fastest = 0;
  for (const auto &cell : mesh.triangulation().cell_iterators()) {
    const auto at = [&](double fraction) {
      return mesh.mapping(fraction).transform_unit_to_real_cell(cell, unit);
    };
    const dealii::Tensor<1, 2> velocity = mesh.velocity().at(cell, {unit}).front();
    for (const double fraction : {0.25, 1.0})
      ASSERT_LT(at(fraction).distance(at(0) + fraction * step * velocity), 1e-14);
    fastest = std::max(fastest, velocity.norm());
  }
  EXPECT_NEAR(fastest, 1, 0.8) << "the front's speed is 0.93";
}

TEST(MovingMeshes, ARefinedMeshIsSavedAndLoaded) {
  const Session session(1);
  const internal::Scratch scratch;
  MovingMesh<2> mesh(session, square());
  mesh.fit(Front());
  mesh.triangulation().begin_active()->set_refine_flag();
  mesh.refine();
  const double time = Follower(mesh).advance(0, 4);
  mesh.save(scratch / "mesh.bin");
  Follower(mesh).advance(time, 4);

  MovingMesh<2> copy(session, square());
  copy.load(scratch / "mesh.bin");
  Follower(copy).advance(time, 4);
  EXPECT_EQ(copy.triangulation().n_active_cells(), 16 * 16 + 3);
  EXPECT_EQ(Follower(copy).corners(), Follower(mesh).corners());

  MovingMesh<2> other(session, square().set("Mesh/Cells", 8));
  EXPECT_THAT(refusal([&] { other.load(scratch / "mesh.bin"); }), HasSubstr("other cells"));
}

TEST(MovingMeshes, AUsersTriangulationKeepsItsCircles) {
  const Session session(1);
  dealii::Triangulation<2> ring;
  dealii::GridGenerator::hyper_shell(ring, {}, 0.4, 1, 8);
  ring.refine_global(3);
  MovingMesh<2> mesh(session, Case("ring"), ring);
  Follower follower(mesh);
  const std::vector<dealii::Point<2>> before = follower.corners();
  mesh.fit(Front());
  follower.advance(0, 10);
  const std::vector<dealii::Point<2>> after = follower.corners();
  double slide = 0;
  for (std::size_t k = 0; k < before.size(); ++k)
    if (std::abs(before[k].norm() - 0.7) > 0.3 - 1e-9) {
      EXPECT_NEAR(after[k].norm(), before[k].norm(), 1e-10);
      slide = std::max(slide, after[k].distance(before[k]));
    }
  EXPECT_GT(slide, 0.1);
  EXPECT_GT(std::ranges::min(follower.volumes(3)), 0);
}

TEST(MovingMeshes, MisuseIsRefused) {
  const Session session(1);
  EXPECT_THAT(refusal([&] { MovingMesh<3>(session, square()); }), HasSubstr("Dimension = 3"));
  EXPECT_THAT(refusal([&] { MovingMesh<2>(session, square()).accept(); }), HasSubstr("propose()"));
  EXPECT_THAT(
      refusal([&] { MovingMesh<2>(session, square().set("Mesh/Mover", "local-refinement")); }),
      HasSubstr("refine()"));
}

} // namespace
} // namespace kinemesh
