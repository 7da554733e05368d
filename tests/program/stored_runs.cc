// The runs that earlier releases have left half finished. tests/stored/README.md describes them.

#include "launch.h"

#include <kinemesh/checkpoint/records.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/kinemesh.h>
#include <kinemesh/output/files.h>

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

const fs::path stored = fs::path(KINEMESH_SOURCE_TREE) / "tests/stored/format-1";

/// The case's command, in a copy of its folder.
Outcome resume(const Json &entry, const Scratch &scratch, const Keys &options, int ranks) {
  [[maybe_unused]] static const bool is_added = [] {
    add_mover("drift", "a program's own",
              [](const Grid &grid, double, double step, std::span<Point> positions) {
                for (std::size_t k = 0; k < positions.size(); ++k)
                  positions[k][0] += 0.05 * step * grid.values[k];
              });
    return true;
  }();
  const std::string name = entry.at("case");
  fs::copy(stored / name, scratch / "out", fs::copy_options::recursive);
  const Keys command = entry.at("command").get<Keys>() + options +
                       Keys{stored / (name + ".prm"), "--resume", "--output", scratch / "out"};
  return ranks == 1 ? kinemesh(command) : Process(ranks, command).wait();
}

std::string bytes_of(const Record &record, const std::string &file) {
  return record.translated.empty() ? file.substr(record.offset, record.bytes()) : record.translated;
}

std::string content_of(const fs::path &file) {
  return (std::ostringstream() << std::ifstream(file, std::ios::binary).rdbuf()).str();
}

/// All that the old file holds of the simulation must be in the new one, to the last bit. Only the
/// highest u so far has given way to the bounds, which follow from the data and the state.
void expect_same_state(const fs::path &old_file, const fs::path &new_file) {
  const std::string old_bytes = content_of(old_file);
  const std::string new_bytes = content_of(new_file);
  const Records saved_again = read_records(new_file);
  int count = 0;
  for (const auto &[name, record] : read_records(old_file))
    if (name.starts_with("simulation/") && name.find("seconds") == std::string::npos &&
        name != "simulation/checks/highest") {
      ASSERT_TRUE(saved_again.contains(name)) << name;
      EXPECT_TRUE(bytes_of(record, old_bytes) == bytes_of(saved_again.at(name), new_bytes)) << name;
      ++count;
    }
  EXPECT_GT(count, 15);
}

class StoredRuns : public testing::TestWithParam<std::string> {
protected:
  const Json entry = Json::parse(GetParam());
};

TEST_P(StoredRuns, LoadExactlyTheStateThatWasSaved) {
  for (const Json &run : entry.at("runs")) {
    const std::string directory = run.at("directory");
    const fs::path folder = stored / entry.at("case").get<std::string>() / directory;
    if (!fs::exists(folder / "saved.csv"))
      continue;
    Keys options = set({"Time/End=" + run.at("saved_at").dump(), "Output/Formats=csv"});
    if (!directory.starts_with("mesh") && entry.at("command").back() != "--shared-mesh")
      options = options + Keys{"--scheme", directory.substr(0, 2)};
    const Scratch scratch;
    const Outcome outcome = resume(entry, scratch, options, entry.at("ranks"));
    ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;

    // The fields that follow from the unknowns are left out of the stored file.
    std::istringstream expected(content_of(folder / "saved.csv"));
    std::istringstream found(scratch.read("out/" + directory + "/nodes.csv"));
    for (std::string line, own; std::getline(expected, line);) {
      std::getline(found, own);
      ASSERT_THAT(own + ",", testing::StartsWith(line + ",")) << directory;
    }
    if (entry.at("ranks") == 1)
      expect_same_state(checkpoints_in(folder).back(),
                        checkpoints_in(scratch / "out/" + directory).back());
  }
}

// The cached matrices of format 1 are dropped, so the rest of a run agrees to the solvers'
// tolerance.
TEST_P(StoredRuns, EndAsTheyDidInTheirRelease) {
  for (int ranks = 1; ranks <= entry.at("ranks"); ++ranks) {
    const Scratch scratch;
    const Outcome outcome = resume(entry, scratch, {}, ranks);
    ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
    EXPECT_THAT(outcome.err, Not(HasSubstr("checkpoint")));
    const Json found = runs_in(scratch, "out");
    ASSERT_EQ(found.size(), entry.at("runs").size());
    for (std::size_t k = 0; k < found.size(); ++k) {
      const Json &expected = entry.at("runs").at(k);
      EXPECT_EQ(found[k].at("steps"), expected.at("steps"));
      for (const auto &[name, member] :
           {std::pair("min_jacobian", "/mesh/min_jacobian"), {"l2", "/errors/l2"}})
        if (const Json value = expected.value(name, Json()); value.is_number()) {
          EXPECT_NEAR(found[k].at(Json::json_pointer(member)), value, 1e-3 * value.get<double>())
              << name;
        }
    }
  }
}

Keys entries() {
  Keys all;
  for (const Json &entry : Json::parse(content_of(stored / "runs.json")))
    all.push_back(entry.dump());
  return all;
}

INSTANTIATE_TEST_SUITE_P(Format1, StoredRuns, testing::ValuesIn(entries()));

} // namespace
} // namespace kinemesh::internal
