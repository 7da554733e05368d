#include <kinemesh/base/threads.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/gallery.h>

#include <boost/algorithm/string/replace.hpp>
#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace kinemesh::internal {

namespace fs = std::filesystem;

namespace {

constexpr const char *log_name = "gnuplot.log";

/// Line colours that stay apart for colour-blind readers (Okabe and Ito).
constexpr const char *common_style = R"(set border linewidth 1 linecolor rgb '#444444'
set tics nomirror scale 0.5
set linetype 1 linecolor rgb '#0072b2' linewidth 1.6 pointtype 7
set linetype 2 linecolor rgb '#d55e00' linewidth 1.6 pointtype 5
set linetype 3 linecolor rgb '#009e73' linewidth 1.6 pointtype 9
set linetype 4 linecolor rgb '#cc79a7' linewidth 1.6 pointtype 13
set linetype 5 linecolor rgb '#e69f00' linewidth 1.6 pointtype 11
set linetype 6 linecolor rgb '#56b4e9' linewidth 1.6 pointtype 15
)";

/// Starts gnuplot in the folder, with no shell in between. Returns an error number, or 0.
int start_gnuplot(const fs::path &folder, std::vector<std::string> arguments, pid_t &process) {
  arguments.insert(arguments.begin(), {"gnuplot", "--default-settings"});
  std::vector<char *> argv(arguments.size() + 1);
  std::ranges::transform(arguments, argv.begin(), [](std::string &a) { return a.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, log_name, O_WRONLY | O_CREAT | O_APPEND,
                                   0666);
  const int error = posix_spawnp(&process, "gnuplot", &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

} // namespace

Gallery::Gallery(fs::path folder) : folder_(std::move(folder)) {
  make_folder(folder_);
}

fs::path Gallery::add(const std::string &name, FigureSize size, const std::string &commands) {
  fs::path picture = folder_ / (name + ".png");
  std::error_code ignored;
  fs::remove(picture, ignored); // if gnuplot fails, an earlier run's picture must not stand in
  write_file(
      folder_ / scripts_.emplace_back(name + ".gp"),
      fmt::format("# Run gnuplot on this file, in its folder, to draw the figure again.\nreset\n"
                  "set terminal pngcairo size {},{} font 'sans,11' noenhanced\nset output "
                  "{}\n{}{}unset output\n",
                  size.width, size.height, gnuplot_string(picture.filename()), common_style,
                  commands));
  return picture;
}

std::optional<std::string> Gallery::draw() {
  std::error_code ignored;
  fs::remove(folder_ / log_name, ignored);
  // Starting gnuplot costs as much as a figure, so each process gets many.
  std::vector<std::vector<std::string>> shares(
      std::min<std::size_t>(thread_count(), scripts_.size()));
  for (std::size_t k = 0; k < scripts_.size(); ++k)
    shares[k % shares.size()].push_back(scripts_[k]);

  std::optional<std::string> trouble;
  std::vector<pid_t> processes;
  for (const auto &share : shares)
    if (const int error = start_gnuplot(folder_, share, processes.emplace_back()); error != 0) {
      processes.pop_back();
      trouble = fmt::format(
          "gnuplot {}, so the report has no figures. Install it (Debian: gnuplot-nox) and run "
          "again; the figures' scripts and data are in {}.",
          error == ENOENT ? "is not installed"
                          : fmt::format("did not start ({})", std::strerror(error)),
          folder_.string());
    }
  for (const pid_t process : processes)
    if (int status = 0; waitpid(process, &status, 0) < 0 || status != 0)
      trouble = fmt::format("gnuplot failed, so figures are missing from the report; see {}.",
                            (folder_ / log_name).string());
  if (fs::file_size(folder_ / log_name, ignored) == 0)
    fs::remove(folder_ / log_name, ignored);
  return trouble;
}

std::string gnuplot_string(const std::string &text) {
  std::string plain = boost::replace_all_copy(text, "'", "''");
  std::replace_if(
      plain.begin(), plain.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return fmt::format("'{}'", plain);
}

} // namespace kinemesh::internal
