#include "support.h"

#include <kinemesh/base/text_file.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
namespace {

std::string text_of(const std::string &path) {
  return read_text_file(std::filesystem::path(KINEMESH_SOURCE_TREE) / path, "mesh");
}

Geometry geometry_in(const std::string &text) {
  return Geometry(outline_of(parse_gmsh(text, "a.msh")));
}

/// Six nodes for two unit squares, in format 2.2. The elements start in line 15.
std::string with_elements(const Keys &elements) {
  std::string text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 2 0 0\n"
                     "4 0 1 0\n5 1 1 0\n6 2 1 0\n$EndNodes\n$Elements\n" +
                     std::to_string(elements.size()) + "\n";
  for (const std::string &element : elements)
    text += "1 " + element + "\n";
  return text + "$EndElements\n";
}

TEST(GmshFiles, RefinedVolumesTendToThoseOfTheModels) {
  const double pi = std::numbers::pi;
  EXPECT_NEAR(
      total_volume(geometry_in(text_of("applications/cases/l-shape.msh")).refined(1).rest()), 3,
      1e-12);
  for (const auto &[file, volume] :
       std::map<std::string, double>{{"applications/cases/cylinder.msh", 54 - pi},
                                     {"tests/meshes/pierced-block.msh", 0.6 * (4 - 0.16 * pi)}}) {
    const Geometry geometry = geometry_in(text_of(file));
    EXPECT_NEAR((total_volume(geometry.refined(1).rest()) - volume) /
                    (total_volume(geometry.refined(2).rest()) - volume),
                4, 0.05)
        << file;
  }
}

TEST(GmshFiles, CellsMayAllRunClockwise) {
  EXPECT_EQ(total_volume(geometry_in(with_elements({"3 2 1 1 1 4 5 2", "3 2 1 1 2 5 6 3"})).rest()),
            2);
}

TEST(GmshFiles, FaultsAreNamedWithTheirLineAndCure) {
  const auto message = [](const std::string &text) { return refusal([&] { geometry_in(text); }); };
  const std::string good = "3 2 1 1 1 2 5 4";
  EXPECT_THAT(message(with_elements({good, "2 2 1 1 2 3 6"})),
              AllOf(HasSubstr("a.msh:16:"), HasSubstr("triangle"), HasSubstr("Recombine")));
  EXPECT_THAT(message(with_elements({good, "3 2 1 1 2 5 6 3"})),
              AllOf(HasSubstr("a.msh:16:"), HasSubstr("inverted")));
  EXPECT_THAT(message(with_elements({good, "3 2 1 1 2 3 5 6"})), HasSubstr("not convex"));
  EXPECT_THAT(message(with_elements({"3 2 1 1 1 2 5 9"})), HasSubstr("no node 9"));
  EXPECT_THAT(message(with_elements({"1 2 1 1 1 2"})), HasSubstr("Physical Surface"));
  EXPECT_THAT(message("$MeshFormat\n4 0 8\n$EndMeshFormat\n"), HasSubstr("msh41"));
  EXPECT_THAT(message(text_of("applications/cases/l-shape.geo")), HasSubstr("gmsh -2"));
}

TEST(GmshFiles, PartsThatShareNoFaceAreRefused) {
  GmshMesh mesh = parse_gmsh(with_elements({"3 2 1 1 1 2 5 4", "3 2 1 1 2 3 6 5"}), "a.msh");
  mesh.nodes.push_back({1, 0, 0});
  mesh.cells.back().nodes.front() = 6;
  EXPECT_THAT(refusal([&] { outline_of(mesh); }),
              AllOf(HasSubstr("a.msh:16:"), HasSubstr("Coherence")));
}

TEST(GmshFiles, AFileCutAnywhereIsCalledTruncated) {
  std::mt19937 random(1);
  for (const char *file : {"applications/cases/l-shape.msh", "tests/meshes/pierced-block.msh"}) {
    const std::string text = text_of(file);
    for (int trial = 0; trial < 100; ++trial) {
      const std::size_t length = 15 + random() % (text.size() - 17);
      EXPECT_THAT(refusal([&] { geometry_in(text.substr(0, length)); }), HasSubstr("truncated"))
          << file << " at " << length;
    }
  }
}

TEST(GmshFiles, AChangedLetterGivesASoundMeshOrAMessage) {
  std::mt19937 random(2);
  const std::string_view letters = "0123456789 -.e$\n";
  int refused = 0;
  for (const char *file : {"tests/meshes/ellipse.msh", "tests/meshes/pierced-block.msh"})
    for (int trial = 0; trial < 150; ++trial) {
      std::string text = text_of(file);
      text[random() % text.size()] = letters[random() % letters.size()];
      try {
        EXPECT_GT(min_corner_jacobian(geometry_in(text).rest()), 0);
      } catch (const InputError &error) {
        EXPECT_THAT(error.what(), HasSubstr("a.msh"));
        ++refused;
      }
    }
  EXPECT_THAT(refused, AllOf(testing::Gt(50), testing::Lt(280)));
}

} // namespace
} // namespace kinemesh::internal
