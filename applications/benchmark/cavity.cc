// The driven cavity at Re = 1000, marched from rest to t = 40, beside OpenFOAM's icoFoam. The error
// is the largest on the two centrelines, against Botella and Peyret.

#include "benchmark.h"

#include <kinemesh/base/text_file.h>
#include <kinemesh/output/files.h>
#include <kinemesh/study/race.h>

#include <fmt/format.h>

#include <sstream>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// With these icoFoam has an error of 0.013.
constexpr int foam_cells = 100;
constexpr double foam_step = 0.25;

bool is_on_wall(const Point &point) {
  return std::min(point[0], point[1]) == 0 || std::max(point[0], point[1]) == 1;
}

double centreline_error(const std::vector<PublishedQuantity> &published,
                        FunctionRef<double(std::size_t)> value) {
  double largest = 0;
  for (std::size_t k = 0; k < published.size(); ++k)
    for (const PublishedQuantity::Entry &entry : published[k].entries)
      if (!published[k].profile.empty() && entry.source == "Botella-Peyret" &&
          !is_on_wall(published[k].point.value()))
        largest = std::max(largest, std::abs(value(k) - entry.value));
  return largest;
}

/// Implicit Euler steps, central convection, and GAMG for the pressure.
void write_foam_case(const fs::path &folder) {
  const auto write = [&](const fs::path &name, const char *type, const std::string &text) {
    make_folder(folder / name.parent_path());
    write_file(folder / name,
               fmt::format("FoamFile {{ version 2.0; format ascii; class {}; object {}; }}\n{}\n",
                           type, name.filename().string(), text));
  };
  write("system/blockMeshDict", "dictionary",
        fmt::format(R"(
vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
blocks (hex (0 1 2 3 4 5 6 7) ({0} {0} 1) simpleGrading (1 1 1));
defaultPatch {{ name ends; type empty; }}
boundary (lid {{ type wall; faces ((3 7 6 2)); }}
          sides {{ type wall; faces ((0 4 7 3) (2 6 5 1) (1 5 4 0)); }});)",
                    foam_cells));
  write("system/controlDict", "dictionary",
        fmt::format(R"(
startFrom startTime; startTime 0; stopAt endTime; endTime 40; deltaT {};
writeControl runTime; writeInterval 40; runTimeModifiable false;)",
                    foam_step));
  write("system/fvSchemes", "dictionary", R"(
ddtSchemes { default Euler; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear orthogonal; }
interpolationSchemes { default linear; }
snGradSchemes { default orthogonal; })");
  write("system/fvSolution", "dictionary", R"(
solvers { "p|pFinal" { solver GAMG; smoother DIC; tolerance 1e-5; relTol 0.05; }
          U { solver PBiCGStab; preconditioner DILU; tolerance 1e-5; relTol 0; minIter 1; } }
PISO { nCorrectors 2; nNonOrthogonalCorrectors 0; pRefCell 0; pRefValue 0; })");
  write("constant/transportProperties", "dictionary", "nu 0.001;");
  write("0/U", "volVectorField", R"(
dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
boundaryField { lid { type fixedValue; value uniform (1 0 0); } sides { type noSlip; } ends { type empty; } })");
  write("0/p", "volScalarField", R"(
dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
boundaryField { "lid|sides" { type zeroGradient; } ends { type empty; } })");
}

/// Bilinear between the cells' centres.
double foam_error(const fs::path &file, const std::vector<PublishedQuantity> &published) {
  std::string text = read_text_file(file, "field");
  text.erase(0, text.find('(', text.find("internalField")));
  std::ranges::replace_if(
      text, [](char c) { return c == '(' || c == ')'; }, ' ');
  std::istringstream numbers(text);
  std::vector<Point> velocity(std::size_t{foam_cells} * foam_cells);
  for (Point &value : velocity)
    numbers >> value[0] >> value[1] >> value[2];
  return centreline_error(published, [&](std::size_t k) {
    const double x = published[k].point.value()[0] * foam_cells - 0.5;
    const double y = published[k].point.value()[1] * foam_cells - 0.5;
    const int i = std::clamp(static_cast<int>(x), 0, foam_cells - 2);
    const int j = std::clamp(static_cast<int>(y), 0, foam_cells - 2);
    const auto in_row = [&, d = published[k].name == "u" ? 0 : 1](int row) {
      return std::lerp(velocity[row * foam_cells + i][d], velocity[row * foam_cells + i + 1][d],
                       x - i);
    };
    return std::lerp(in_row(j), in_row(j + 1), y - j);
  });
}

} // namespace

void cavity(Findings &findings) {
  const fs::path folder = findings.folder / "icofoam";
  const char *const home = std::getenv("WM_PROJECT_DIR");
  const Keys environment = {
      fmt::format("WM_PROJECT_DIR={}", home != nullptr ? home : "/usr/share/openfoam")};
  write_foam_case(folder);
  if (!run_child({"blockMesh", "-case", folder}, findings, environment))
    return fmt::print(stderr, "OpenFOAM is not installed, so icoFoam is left out.\n");
  const double peer = best_seconds(2, [&] {
    run_child({"icoFoam", "-case", folder}, findings, environment).value();
  });
  const std::vector<PublishedQuantity> published = read_published(shipped("cavity", {}));
  const double goal = foam_error(folder / "40/U", published);
  findings.precision.rows.push_back({"cavity", "icoFoam", double{foam_cells}, peer, goal});

  double best = INFINITY;
  for (const auto &[scheme, first] : {std::pair("fd", 32), {"fe", 16}}) {
    Polyline line;
    for (int cells = first; cells < 2 * first && !seconds_to(line, goal); cells += first / 8) {
      const RunResult run = fastest_run(shipped("cavity", {"Time/End=40", "Mesh/Mover=auto",
                                                           fmt::format("Scheme/Type={}", scheme),
                                                           fmt::format("Mesh/Cells={}", cells)}),
                                        findings);
      line.push_back({run.seconds.computing(), centreline_error(published, [&](std::size_t k) {
                        return run.published[k].value();
                      })});
      findings.precision.rows.push_back(
          {"cavity", run.series, static_cast<double>(cells), line.back()[0], line.back()[1]});
    }
    best = std::min(best, seconds_to(line, goal).value_or(INFINITY));
  }
  findings.ratios.push_back(
      {fmt::format("cavity to t = 40 and {:.3f}: icoFoam / best with auto", goal), peer, best,
       ">= 2"});
}

} // namespace kinemesh::internal
