#include "launch.h"

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

class Resuming : public testing::TestWithParam<Keys> {};

TEST_P(Resuming, FromHalfwayGivesTheSameBits) {
  const Scratch scratch;
  const Keys command = GetParam() + set({"Output/Formats=vtu,csv"});
  const Outcome whole = kinemesh(command + every(0) + Keys{"--output", scratch / "whole"});
  ASSERT_EQ(whole.status, ExitStatus::done) << whole.err;
  const nlohmann::json run = runs_in(scratch, "whole").front();
  const Keys again =
      command + every(run.at("steps").get<long>() / 2 + 1) + Keys{"--output", scratch / "parts"};
  kinemesh(again);
  fs::remove(checkpoints_in(scratch / "parts/" + run.at("directory").get<std::string>()).back());

  EXPECT_THAT(kinemesh(again + Keys{"--resume"}).err, HasSubstr("resumed at"));
  EXPECT_EQ(results_in(scratch, "parts"), results_in(scratch, "whole"));
}

std::vector<Keys> every_kind_of_run() {
  std::vector<Keys> runs = {
      {"mesh", "orbiting-ring", "--cells", "24"},
      {"mesh", "orbiting-ring", "--cells", "24", "--mover", "deformation-classic", "--set",
       "Time/End=0.05"},
      {"run", "whirlpool", "--cells", "16", "--set", "Mesh/Poisson solver=multigrid"},
      {"run", "weiss", "--cells", "16", "--set", "Mesh/Poisson solver=sor"},
      {"run", "burgers-front", "--cells", "16", "--set", "Scheme/Linear solver=amg"},
      {"run", "whirlpool", "--cells", "32", "--set", "Mesh/Steering cells=8"},
      {"run", "burgers-step"},
      {"run", "burgers-front", "--cells", "12", "--scheme", "dealii", "--degree", "2"},
      {"run", "whirlpool", "--cells", "6", "--mover", "local-refinement"},
      {"run", "whirlpool", "--cells", "10", "--set", "Mesh/Refinement/Levels=1"},
      {"run", "l-shape-layer", "--refinements", "0"},
      {"run", "cylinder", "--refinements", "0", "--set", "Time/End=2"},
      {"run", "taylor-green", "--cells", "8", "--set", "Time/Method=explicit"},
      {"run", "quenched-sphere", "--cells", "16", "--scheme", "dealii"},
      {"run", test_case("chemotaxis"), "--cells", "6", "--scheme", "dealii", "--degree", "2"},
      {"run", "burgers-front", "--cells", "16", "--mover", "winslow"},
      {"run", "whirlpool-sharp", "--cells", "16", "--mover", "monge-ampere"},
      {"run", "sod", "--cells", "24", "--mover", "mmpde"},
      {"run", "whirlpool-sharp", "--cells", "33", "--mover", "error-minimising", "--set",
       "Mesh/Steering cells=16"},
      {"run", "burgers-ring", "--cells", "24", "--scheme", "dealii", "--define", "nu=0.01"},
      {"compare", "whirlpool", "--cells", "12", "--mover", "deformation", "--shared-mesh"}};
  for (const Keys &run :
       std::vector<Keys>{{"whirlpool", "--cells", "16"},
                         {"burgers-front", "--cells", "16"},
                         {"annulus-front", "--cells", "8x16"},
                         {"drifting-blob", "--cells", "6"},
                         {"poisson-layer", "--cells", "16"},
                         {"burgers-sine"},
                         {"sod", "--cells", "24"},
                         {"thacker-bowl", "--cells", "16"},
                         {"dwyer-sanders", "--cells", "16", "--set", "Time/End=5e-4"},
                         {"furnace-wall", "--cells", "24"},
                         {"melting-enthalpy", "--cells", "24"},
                         {"melting-tracked"},
                         {"blow-up", "--cells", "32"},
                         {"burgers-ring", "--cells", "24", "--define", "nu=0.01"},
                         {test_case("swelling-pipe"), "--cells", "8"},
                         {"porous-medium-general"},
                         {"crank-gupta"},
                         {"stefan-oblique"},
                         {"stefan-oblique", "--set", "Mesh/Dynamic/Law=quasi-uniform"},
                         {"wall-layers"},
                         {"diagonal-layer"},
                         {"taylor-green", "--cells", "8"},
                         {"cavity", "--cells", "10", "--define", "Re=100"}})
    for (const char *scheme : {"fd", "fe"})
      runs.push_back(Keys{"run"} + run + Keys{"--scheme", scheme});
  return runs;
}

INSTANTIATE_TEST_SUITE_P(EveryKind, Resuming, testing::ValuesIn(every_kind_of_run()));

} // namespace
} // namespace kinemesh::internal
