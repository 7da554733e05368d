#include "support.h"

#include <kinemesh/study/study.h>

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>

#include <fstream>
#include <iterator>
#include <set>

namespace kinemesh::internal {
namespace {

void write_mesh(const Settings &settings, const Scratch &scratch) {
  Console console(Verbosity::quiet);
  const Plan plan = make_plan(StudyKind::mesh, settings, {});
  write_report(plan, run_study(plan, "test", {scratch / "out"}, console), {scratch / "out"},
               console);
}

template <int dim>
void read_back(const std::string &cells) {
  const Scratch scratch;
  write_mesh(case_of({"Dimension=" + std::to_string(dim), "Mesh/Cells=" + cells,
                      "Mesh/Monitor/Density=1 + x^2"}),
             scratch);
  EXPECT_THAT(scratch.read("out/report.html"),
              AllOf(HasSubstr("J/f - 1"), Not(HasSubstr("gnuplot"))));

  dealii::Triangulation<dim> triangulation;
  std::ifstream file(scratch / ("out/mesh-deformation-" + cells + "/mesh.msh"));
  dealii::GridIn<dim>(triangulation).read_msh(file);
  std::set<unsigned int> walls_found;
  double volume = 0;
  for (const auto &cell : triangulation.active_cell_iterators()) {
    volume += cell->measure();
    for (const unsigned int f : cell->face_indices())
      if (cell->at_boundary(f)) {
        const unsigned int wall = cell->face(f)->boundary_id() - 1;
        ASSERT_LT(wall, 2 * dim);
        EXPECT_NEAR(cell->face(f)->center()[wall / 2], wall % 2, 1e-15);
        walls_found.insert(wall);
      }
  }
  EXPECT_NEAR(volume, 1, 1e-13);
  EXPECT_EQ(walls_found.size(), 2 * dim);
}

TEST(MeshFiles, DealIiReadsGmshFilesWithTheirBoundaryIds) {
  read_back<1>("7");
  read_back<2>("6x4");
  read_back<3>("5x4x3");
}

TEST(MeshFiles, Plot3dListsAllOfOneCoordinateFirst) {
  const Scratch scratch;
  write_mesh(case_of({"Domain/Upper corner=3, 30", "Mesh/Cells=3", "Mesh/Mover=fixed",
                      "Output/Formats=plot3d"}),
             scratch);
  std::istringstream text(scratch.read("out/mesh-fixed-3x3/mesh.xyz"));
  const Array numbers(std::istream_iterator<double>(text), {});
  ASSERT_EQ(numbers.size(), 4 + 3 * 16);
  EXPECT_THAT(Array(numbers.begin(), numbers.begin() + 9),
              testing::ElementsAre(1, 4, 4, 1, 0, 1, 2, 3, 0));
  EXPECT_EQ(numbers[4 + 16 + 4], 10);
}

} // namespace
} // namespace kinemesh::internal
