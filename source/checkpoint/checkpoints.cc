#include <kinemesh/base/error.h>
#include <kinemesh/base/interruption.h>
#include <kinemesh/base/names.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/checkpoint/checkpoints.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/output/files.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/simulation/setup.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cctype>
#include <regex>
#include <set>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// Left to the clock, checkpoints are at least so far apart, and take at most one part in so many
/// of the time.
constexpr std::chrono::seconds shortest_gap(60);
constexpr int gap_over_cost = 50;

constexpr const char *any_piece = R"(checkpoint-(\d{6,9})(\.rank\d+)?\.bin(\.partial)?)";

const Key<std::optional<int>> interval_key(
    "Output/Checkpoint interval", "auto",
    [](const Text &text, const Scope &scope) -> std::optional<int> {
      if (readers::is_keyword(text, "auto", scope))
        return std::nullopt;
      return readers::integer(0, std::numeric_limits<int>::max())(text, scope);
    },
    "Steps between checkpoints; auto goes by the clock. One is also saved at the end. With 0, only "
    "an interrupted run saves one.");

/// Whether a key leaves the meaning of the stored state alone.
bool may_change(const std::string &path) {
  const std::set<std::string> paths = {"Title",
                                       "Time/End",
                                       "Time/Outputs",
                                       stop_path,
                                       data_path, // the tables themselves are compared
                                       "Equation/Reference",
                                       "Equation/Reference table",
                                       mesh_file_path, // the mesh itself is compared
                                       poisson_solver_path,
                                       poisson_tolerance_key.path};
  return (path.starts_with("Output/") && path != user_quantities_path) || paths.contains(path);
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](unsigned char letter) { return std::isspace(letter) != 0; });
  return text;
}

/// The keys that are named after the walls of a mesh file or after fields, as one text.
std::string named_walls(const Settings &settings) {
  std::set<std::string> all;
  for (const std::vector<std::string> &paths : {settings.named_walls(), settings.field_keys()})
    for (const std::string &path : paths)
      all.insert(fmt::format("{} = {}", normal_spelling(path), settings.resolved_text(path)));
  return fmt::format("{}", fmt::join(all, "; "));
}

/// From the newest to the oldest.
std::set<int, std::greater<>> numbers_in(const fs::path &folder) {
  const std::regex first_piece(R"(checkpoint-(\d{6,9})\.bin)");
  std::set<int, std::greater<>> numbers;
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename();
    if (std::smatch match; std::regex_match(name, match, first_piece))
      numbers.insert(std::stoi(match[1]));
  }
  return numbers;
}

} // namespace

Checkpoints::Checkpoints(fs::path folder, const Settings &settings)
    : folder_(std::move(folder)), settings_(settings),
      partition_(partition_of(own_block(settings))), interval_(settings[interval_key]),
      due_(Clock::now() + shortest_gap) {}

void Checkpoints::remove_all(const fs::path &folder) {
  remove_files(folder, any_piece);
}

void Checkpoints::switch_on(Settings &settings) {
  if (settings[interval_key] == 0)
    settings.set(interval_key.path, Text("auto", {"the study"}));
}

fs::path Checkpoints::path(int number) const {
  return folder_ / fmt::format("checkpoint-{:06}.bin", number);
}

// Each key is stored as case/given/PATH if the user had set it, and else as case/default/PATH.
void Checkpoints::compare(Archive &archive, const fs::path &file) {
  const auto refuse = [&](const std::string &path, const std::string &stored) {
    throw InputError(fmt::format("--resume: {} is '{}', but {} was saved {}; put the key back, or "
                                 "start again without --resume",
                                 path, settings_.resolved_text(path), file.string(), stored));
  };
  for (const Declaration &key : declarations()) {
    std::optional<std::string> given;
    std::optional<std::string> by_default;
    archive("case/given/" + key.path, given, "case/default/" + key.path, by_default);
    const std::string value = given.value_or(by_default.value_or(key.former_text));
    if (may_change(key.path) ||
        without_spaces(value) == without_spaces(settings_.resolved_text(key.path)))
      continue;
    if (given || settings_.is_set(key.path))
      refuse(key.path, fmt::format("with '{}'", value));
    former_defaults_[key.path] = value;
  }

  std::optional<std::string> walls;
  archive("case/walls", walls);
  if (without_spaces(walls.value_or("")) != without_spaces(named_walls(settings_)))
    throw InputError(fmt::format("--resume: {} was saved with the {} '{}'; put those keys back, "
                                 "or start again without --resume",
                                 file.string(), settings_.field_keys().empty() ? "walls" : "fields",
                                 walls.value_or("")));

  for (const auto &table : settings_.scope().tables()) {
    std::optional<std::string> digest;
    archive("case/data/" + table->name(), digest);
    if (digest && digest != table->digest())
      throw InputError(fmt::format("--resume: the table {} in {} has changed since {} was saved; "
                                   "put its file back, or start again without --resume",
                                   table->name(), data_path, file.string()));
  }

  double time = 0;
  bool is_steady = false;
  archive("case/time", time, "case/is_steady", is_steady);
  const auto equation = read_equation(settings_);
  if (equation->is_steady() != is_steady)
    refuse("Time/End", is_steady ? "by a steady run" : "by a run in time");
  if (equation->end_time && *equation->end_time < time)
    refuse("Time/End", fmt::format("at t = {}", time));
}

bool Checkpoints::restore_defaults(Settings &settings) const {
  for (const auto &[path, text] : former_defaults_)
    settings.set_default(path, text);
  return !former_defaults_.empty();
}

bool Checkpoints::find(Console &console) {
  const auto numbers = numbers_in(folder_);
  for (const int number : numbers) {
    if (const std::optional<std::string> damage = find_damage(path(number))) {
      console.warn(fmt::format("warning: {}; {}", *damage,
                               number == *numbers.rbegin() ? "no earlier checkpoint is left"
                                                           : "trying the checkpoint before it"));
      continue;
    }
    read_checkpoint(path(number), partition_,
                    [&](Archive &archive) { compare(archive, path(number)); });
    number_ = number;
    return true;
  }
  return false;
}

void Checkpoints::load(StateKeeper keep) const {
  read_checkpoint(path(number_), partition_, keep);
}

void Checkpoints::save(double time, StateKeeper keep) {
  const Clock::time_point start = Clock::now();
  bool is_steady = read_equation(settings_)->is_steady();
  // What is newer is damaged or incomplete, and its pieces must not mix with the new ones.
  remove_numbered_files(folder_, any_piece, [&](int number) { return number > number_; });
  ranks::agree();
  write_checkpoint(path(number_ + 1), partition_, [&](Archive &archive) {
    for (const Declaration &key : declarations()) {
      std::string value = settings_.resolved_text(key.path);
      archive((settings_.is_set(key.path) ? "case/given/" : "case/default/") + key.path, value);
    }
    for (const auto &table : settings_.scope().tables()) {
      std::string digest = table->digest();
      archive("case/data/" + table->name(), digest);
    }
    std::string walls = named_walls(settings_);
    archive("case/walls", walls, "case/time", time, "case/is_steady", is_steady);
    keep(archive);
  });
  remove_numbered_files(folder_, any_piece, [&](int number) { return number < number_; });
  ++number_;
  due_ = Clock::now() +
         std::max<Clock::duration>(shortest_gap, gap_over_cost * (Clock::now() - start));
}

Checkpoints::Need Checkpoints::need_after(long steps) const {
  Need own = Need::none;
  if (is_interrupted())
    own = Need::interruption;
  else if (interval_ ? *interval_ > 0 && steps % *interval_ == 0 : Clock::now() >= due_)
    own = Need::due;
  return static_cast<Need>(ranks::maximum(static_cast<double>(own)));
}

} // namespace kinemesh::internal
