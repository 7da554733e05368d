#include "launch.h"

#include <nlohmann/json.hpp>

#include <numbers>

namespace kinemesh::internal {
namespace {

using std::numbers::pi;

const Keys cooling = {"Dimension=1", "Mesh/Cells=64", "Equation/Diffusivity=0.1",
                      "Equation/Initial value=sin(pi*x)", "Boundary/Default=dirichlet: 0"};

TEST(OwnQuantities, AreExactForALinearSolution) {
  for (const char *scheme :
       {"Scheme/Type=fd", "Scheme/Type=fe", "Scheme/Type=dealii", "Scheme/Type=fd-cells"}) {
    const RunResult run = solve(case_of(
        {scheme, "Mesh/Mover=fixed", "Mesh/Cells=8", "Domain/Upper corner=2, 1",
         "Equation/Diffusivity=3", "Equation/Source=1", "Equation/Exact solution=x + 2*y + t",
         std::string(
             "Output/Quantities=a = integral(u); b = mean(u_y); c = at(u * x, t / 2, 0.3); d = "
             "inflow(Y max); e = integral(u > 2); f = a / t^2 + b")}));
    for (const auto &[name, value] :
         {std::pair("a", 6.0), {"b", 2}, {"c", 1.05}, {"d", 12}, {"e", 1.75}, {"f", 8}})
      EXPECT_NEAR(user_value(run, name), value, 2e-3) << scheme << name;
  }
}

TEST(OwnQuantities, UseTheTrueVolume) {
  const RunResult run = solve(
      case_of({"Dimension=1", "Domain/Coordinates=spherical", "Equation/Diffusivity=1",
               "Equation/Exact solution=x^2 + 6*t", "Time/End=0.5",
               std::string("Output/Quantities=volume = integral(1); average = mean(u); heating = "
                           "inflow(X max); low = minimum(u); high = maximum(u)")}));
  EXPECT_NEAR(user_value(run, "volume"), 4 * pi / 3, 1e-12);
  EXPECT_NEAR(user_value(run, "average"), 3.6, 1e-3);
  EXPECT_NEAR(user_value(run, "heating"), 8 * pi, 0.02);
  EXPECT_NEAR(user_value(run, "low"), 3, 1e-3);
  EXPECT_NEAR(user_value(run, "high"), 4, 1e-12);
}

TEST(OwnQuantities, ConvergeAndAreExtrapolated) {
  const auto runs = study(StudyKind::convergence,
                          case_of(cooling + Keys{"Output/Quantities=loss = -inflow(X min)"}),
                          {option("fe"), option("fixed"), option("16,32,64")});
  const UserValue &loss = runs.back().user_values.front();
  const double truth = 0.1 * pi * std::exp(-0.1 * pi * pi);
  EXPECT_NEAR(loss.order.value(), 2, 0.3);
  EXPECT_LT(std::abs(loss.extrapolated.value() - truth), 0.3 * std::abs(loss.value - truth));
}

TEST(OwnQuantities, StopARunWithinAStep) {
  const Keys stop = {"Output/Quantities=peak = maximum(u)", "Time/Stop when=peak < 0.5"};
  for (const char *scheme : {"Scheme/Type=fd", "Scheme/Type=fe"}) {
    const RunResult run =
        solve(case_of(cooling + stop + Keys{scheme, "Time/Step=0.05", "Mesh/Mover=fixed"}));
    EXPECT_NEAR(run.stop.value().value, std::log(2) / (0.1 * pi * pi), 5e-4);
    EXPECT_NEAR(user_value(run, "peak"), 0.5, 1e-8);
  }
  EXPECT_FALSE(solve(case_of(cooling + stop + Keys{"Time/End=0.5"})).stop);
}

TEST(OwnQuantities, ReachEveryResultFile) {
  const Scratch scratch;
  const Outcome outcome = kinemesh({"run", "blow-up", "--cells", "64", "--set",
                                    "Time/Stop when=peak > 100", "--output", scratch / "out"});
  EXPECT_THAT(outcome.out, HasSubstr("peak"));
  const nlohmann::json run = runs_in(scratch, "out").front();
  EXPECT_NEAR(run.at("quantities").at("peak"), 100, 1e-4);
  EXPECT_EQ(run.at("stop_time"), run.at("time"));
  EXPECT_THAT(scratch.read("out/fd-deformation-64/history.csv"), HasSubstr(",peak,blow_up\n"));
  EXPECT_THAT(scratch.read("out/quantities.csv"), HasSubstr("blow_up"));
  EXPECT_TRUE(std::filesystem::exists(scratch / "out/figures/quantity-peak.png"));
}

TEST(OwnQuantities, WarnIfTheyHaveNoValue) {
  EXPECT_TRUE(solve(case_of(cooling + Keys{"Output/Quantities=a = mean(sqrt(-1 - u))"}))
                  .warnings.has(Doubt::undefined_quantity));
}

TEST(OwnQuantities, AndTheirTablesTravelWithTheResults) {
  const Scratch scratch;
  const Keys command = Keys{"run", "template", "--cells", "8", "--output", scratch / "out"} +
                       set({"Data=k = " + scratch.write("k.csv", "-1,0.1\n2,0.2\n"),
                            "Equation/Diffusivity=k(u)", "Output/Formats=csv"});
  ASSERT_EQ(kinemesh(command).status, ExitStatus::done);

  scratch.write("k.csv", "-1,0.1\n2,0.3\n");
  const Outcome resumed = kinemesh(command + Keys{"--resume"});
  EXPECT_EQ(resumed.status, ExitStatus::bad_input);
  EXPECT_THAT(resumed.err, HasSubstr("Data"));

  kinemesh({"run", scratch / "out/fd-auto-8x8/case.prm", "--output", scratch / "again"});
  EXPECT_EQ(csv_difference(scratch.read("again/fd-auto-8x8/nodes.csv"),
                           scratch.read("out/fd-auto-8x8/nodes.csv")),
            0);
}

TEST(OwnQuantities, LetAResumedRunPassItsFormerStop) {
  const Scratch scratch;
  const auto until = [&](const std::string &peak) {
    kinemesh({"run", "blow-up", "--cells", "32", "--set", "Time/Stop when=peak > " + peak, "--set",
              "Output/Formats=csv", "--resume", "--output", scratch / "out"});
    return runs_in(scratch, "out").front().at("quantities").at("peak").get<double>();
  };
  EXPECT_NEAR(until("50"), 50, 1e-4);
  EXPECT_NEAR(until("50"), 50, 1e-4);
  EXPECT_NEAR(until("80"), 80, 1e-4);
}

} // namespace
} // namespace kinemesh::internal
