// The search for an accuracy and the race, against exact solutions that neither may use to steer.
#include "launch.h"

#include <kinemesh/study/race.h>
#include <kinemesh/study/search.h>

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

const Keys wave = {"Dimension=1", "Equation/Diffusivity=0.02", "Equation/Flux=u^2/2",
                   "Equation/Exact solution=(1 - tanh((x - 0.2 - t/2) / 0.08)) / 2",
                   "Output/Formats=none"};

StudyResult search(const Settings &settings, double accuracy, const Variations &variations = {}) {
  const Scratch scratch;
  Console silent(Verbosity::silent);
  return search_for_accuracy(settings, variations, {accuracy}, "test", {scratch / "out"}, silent)
      .study;
}

TEST(Search, MeetsTheRequestAndKnowsItsError) {
  const Keys none = {"Output/Formats=none"};
  for (const auto &[settings, accuracy] : {std::pair(case_of(wave), 1e-3),
                                           {case_of(wave), 1e-7},
                                           {shipped("sod", none), 2e-2},
                                           {shipped("porous-medium", none), 1e-4},
                                           {shipped("poisson-layer", none), 3e-3}}) {
    const StudyResult study = search(settings, accuracy);
    const RunResult &answer = study.runs.back();
    SCOPED_TRACE(answer.directory);
    ASSERT_TRUE(study.all_succeeded());
    const double error = answer.errors.value().l2;
    EXPECT_LT(error / scale_of(*answer.last_state), 2 * accuracy);
    EXPECT_GT(error / scale_of(*answer.last_state), accuracy / 50);
    EXPECT_LT(std::abs(std::log(answer.twin_errors.value().l2 / error)), std::log(3));
  }
}

TEST(Search, RaisesTheDegreeUnlessTheSchemeIsNamed) {
  EXPECT_GT(search(case_of(wave), 1e-7).runs.back().degree, 2);
  EXPECT_EQ(search(case_of(wave + Keys{"Scheme/Type=fd"}), 1e-5).runs.back().scheme, "fd");
  EXPECT_EQ(search(case_of(wave), 1e-4, {.degrees = option("2")}).runs.back().degree, 2);
}

TEST(Search, TakesTheSameRunsWhateverTheReferenceSays) {
  const Keys heat = {"Dimension=1", "Equation/Diffusivity=0.1", "Equation/Initial value=sin(pi*x)",
                     "Boundary/Default=dirichlet: 0", "Output/Formats=none"};
  const auto names = [](const StudyResult &study) {
    Keys all;
    std::ranges::transform(study.runs, std::back_inserter(all), &RunResult::directory);
    return all;
  };
  EXPECT_EQ(names(search(case_of(heat), 1e-5)),
            names(search(case_of(heat + Keys{"Equation/Exact solution=7*x"}), 1e-5)));
}

TEST(Search, SaysWhatItReachedWhenTimeRunsOut) {
  const Scratch scratch;
  const Outcome outcome = kinemesh({"run", "sod", "--accuracy", "1e-8", "--time-limit", "1.5",
                                    "--set", "Output/Formats=csv", "--output", scratch / "out"});
  EXPECT_EQ(outcome.status, ExitStatus::run_failed);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("is not reached"), HasSubstr("time limit")));
  EXPECT_EQ(nlohmann::json::parse(scratch.read("out/summary.json")).at("accuracy").at("status"),
            "missed");
}

TEST(Search, RefusesWhatItChoosesItself) {
  for (const Keys &arguments :
       {Keys{"run", "sod", "--accuracy", "1e-2", "--steps", "0.1"},
        {"run", "sod", "--accuracy", "0"},
        {"run", "sod", "--time-limit", "5"},
        {"compare", "sod", "--accuracy", "1e-2"},
        {"race", "sod"},
        {"race", "sod", "--accuracy", "1e-2", "--mover", "fixed,defrmation"}})
    EXPECT_EQ(kinemesh(arguments).status, ExitStatus::bad_input) << arguments.back();
}

TEST(Search, ARaceNamesItsWinnersWithOrWithoutAReference) {
  for (const char *const reference : {"Equation/Exact solution=exp(-100*(x - 0.3 - t)^2)",
                                      "Equation/Initial value=exp(-100*(x - 0.3)^2)"}) {
    const Scratch scratch;
    const std::string file = scratch.write("pulse.prm", "set Dimension = 1\n");
    const Outcome outcome =
        kinemesh(Keys{"race", file, "--accuracy", "3e-3", "--mover", "fixed,deformation",
                      "--degree", "1,3", "--output", scratch / "out"} +
                 set({reference, "Equation/Velocity=1", "Time/End=0.3",
                      "Boundary/X min=dirichlet: exp(-100*(0.3 + t)^2)", "Boundary/X max=outflow",
                      "Output/Formats=none"}));
    ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
    const nlohmann::json race = nlohmann::json::parse(scratch.read("out/summary.json")).at("race");
    const double moving = race.at("best_moving").at("seconds");
    const double fixed = race.at("best_fixed").at("seconds");
    EXPECT_EQ(race.at("fastest").at("seconds"), std::min(moving, fixed));
    EXPECT_DOUBLE_EQ(race.at("gain"), fixed / moving);
    EXPECT_EQ(std::ranges::count(scratch.read("out/race.csv"), '\n'), 1 + 2 * 4);
  }
}

TEST(Search, TimesAreInterpolatedOnLogarithmicScales) {
  const Polyline line = {{1, 1e-2}, {100, 1e-4}};
  EXPECT_NEAR(seconds_to(line, 1e-3).value(), 10, 1e-9);
  EXPECT_EQ(seconds_to(line, 0.1), 1);
  EXPECT_EQ(seconds_to(line, 1e-5), std::nullopt);
}

} // namespace
} // namespace kinemesh::internal
