#include <kinemesh/base/ranks.h>
#include <kinemesh/base/threads.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/gallery.h>
#include <kinemesh/output/table.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <regex>
#include <sstream>

namespace kinemesh::internal {

namespace fs = std::filesystem;

namespace {

constexpr const char *log_name = "gnuplot.log";
constexpr std::string_view first_line =
    "# Run gnuplot on this file, in its folder, to draw the figure again.\n";

/// Of the PNGs: sharp on a screen, and small enough for hundreds in one report.
constexpr double pixels_per_point = 200.0 / 72;
constexpr double svg_units_per_point = 96.0 / 72;

/// Line colours that stay apart for colour-blind readers (Okabe and Ito); in grey print, markers
/// and dashes do. Only the ticks may use gnuplot's markup, so that users' text stays text.
constexpr const char *common_style = R"(set encoding utf8
set border linewidth 1 linecolor rgb '#444444'
set tics nomirror scale 0.5 textcolor rgb '#000000'
set title noenhanced
set key noenhanced
set xlabel noenhanced
set ylabel noenhanced
set linetype 1 linecolor rgb '#0072b2' linewidth 2 pointtype 7
set linetype 2 linecolor rgb '#d55e00' linewidth 2 pointtype 4
set linetype 3 linecolor rgb '#009e73' linewidth 2 pointtype 9
set linetype 4 linecolor rgb '#cc79a7' linewidth 2 pointtype 12
set linetype 5 linecolor rgb '#000000' linewidth 2 pointtype 11
set linetype 6 linecolor rgb '#e69f00' linewidth 2 pointtype 6
set linetype 7 linecolor rgb '#56b4e9' linewidth 2 pointtype 5
set linetype cycle 7
)";

// Each terminal is scaled so that type has its nominal size, and a line of width 1 half a point.
std::string terminal(const std::string &name, const std::string &format, double height) {
  const auto scaled = [&](double units) {
    return fmt::format("size {:.0f},{:.0f}", units * figure_width, units * height);
  };
  const std::string device =
      format == "png"
          ? fmt::format("pngcairo {} fontscale {:.3f} linewidth {:.3f} pointscale 1.3 dashlength 2",
                        scaled(pixels_per_point), 0.75 * pixels_per_point, pixels_per_point / 2)
      : format == "pdf"
          ? fmt::format("pdfcairo size {:.3f}in,{:.3f}in fontscale 0.75 linewidth 1 pointscale 0.5 "
                        "dashlength 0.7",
                        figure_width / 72, height / 72)
          : fmt::format("svg {} fontscale {:.3f} linewidth {:.3f} background '#ffffff'",
                        scaled(svg_units_per_point), svg_units_per_point, svg_units_per_point / 2);
  return fmt::format("set terminal {} font 'sans,{}' enhanced\nset output {}\n{}", device,
                     type_size, gnuplot_string(name + "." + format),
                     format == "svg" ? "set pointsize 0.6\n" : "");
}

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

/// Runs gnuplot on each list of scripts, side by side.
std::optional<std::string> run_gnuplot(const fs::path &folder,
                                       const std::vector<std::vector<std::string>> &shares) {
  std::optional<std::string> trouble;
  std::vector<pid_t> processes;
  for (const auto &share : shares)
    if (const int error = start_gnuplot(folder, share, processes.emplace_back()); error != 0) {
      processes.pop_back();
      trouble = fmt::format(
          "gnuplot {}, so the report has no figures. Install it (Debian: gnuplot-nox) and run "
          "again; the figures' scripts and data are in {}.",
          error == ENOENT ? "is not installed"
                          : fmt::format("did not start ({})", std::strerror(error)),
          folder.string());
    }
  for (const pid_t process : processes)
    if (int status = 0; waitpid(process, &status, 0) < 0 || status != 0)
      trouble = fmt::format("gnuplot failed, so figures are missing from the report; see {}.",
                            (folder / log_name).string());
  return trouble;
}

} // namespace

// A script is ours if it begins as ours do, and it names its picture and its data.
void Gallery::remove_figures(const fs::path &folder) {
  const std::regex named(R"('([\w.+-]{1,250}\.(png|pdf|svg|dat|bin))')");
  std::vector<fs::path> files = {folder / log_name};
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored)) {
    std::ostringstream bytes;
    if (entry.path().extension() == ".gp" && ranks::is_first())
      bytes << std::ifstream(entry.path()).rdbuf();
    const std::string script = bytes.str();
    if (!script.starts_with(first_line))
      continue;
    files.push_back(entry.path());
    for (std::sregex_iterator match(script.begin(), script.end(), named);
         match != std::sregex_iterator(); ++match)
      files.push_back(folder / match->str(1));
  }
  for (const fs::path &file : files)
    fs::remove(file, ignored);
}

Gallery::Gallery(fs::path folder, FigureFormats formats)
    : folder_(std::move(folder)), formats_(formats) {
  make_folder(folder_);
}

fs::path Gallery::add(const std::string &name, double height, const std::string &commands) {
  fs::path picture = folder_ / (name + ".png");
  std::error_code ignored;
  fs::remove(picture, ignored); // if gnuplot fails, an earlier run's picture must not stand in
  std::string script = fmt::format("{}reset\n{}{}{}", first_line, terminal(name, "png", height),
                                   common_style, commands);
  for (const auto &[format, is_wanted] : {std::pair("pdf", formats_.pdf), {"svg", formats_.svg}})
    if (is_wanted)
      script += terminal(name, format, height) + "replot\n";
  write_scratch_file(folder_ / scripts_.emplace_back(name + ".gp"), script + "unset output\n");
  return picture;
}

void Gallery::remove_previews() const {
  std::error_code ignored;
  for (const std::string &script : scripts_)
    if (!formats_.png)
      fs::remove((folder_ / script).replace_extension(".png"), ignored);
}

std::optional<std::string> Gallery::draw() {
  std::error_code ignored;
  fs::remove(folder_ / log_name, ignored);
  // Starting gnuplot costs as much as a figure, so each process gets many.
  std::vector<std::vector<std::string>> shares(
      std::min<std::size_t>(thread_count(), scripts_.size()));
  for (std::size_t k = 0; k < scripts_.size(); ++k)
    shares[k % shares.size()].push_back(scripts_[k]);

  std::optional<std::string> trouble = run_gnuplot(folder_, shares);

  // gnuplot stops at a bad script, so those that were to follow get a process each.
  for (const std::string &script : scripts_)
    if (const fs::path picture = (folder_ / script).replace_extension(".png");
        trouble && !fs::exists(picture, ignored))
      run_gnuplot(folder_, {{script}});
  if (fs::file_size(folder_ / log_name, ignored) == 0)
    fs::remove(folder_ / log_name, ignored);
  return trouble;
}

// Within single quotes nothing is special but the quote itself, and gnuplot misreads a run of
// doubled ones. Within double quotes, an octal code that begins with 0 has four digits.
std::string gnuplot_string(const std::string &text) {
  const std::string line = printable(text);
  if (line.find('\'') == std::string::npos)
    return fmt::format("'{}'", line);
  std::string coded;
  for (const char c : line)
    coded += std::string_view("\"'\\`@#").find(c) == std::string_view::npos
                 ? std::string(1, c)
                 : fmt::format("\\{:0{}o}", static_cast<int>(c), c < '@' ? 4 : 3);
  return fmt::format("\"{}\"", coded);
}

} // namespace kinemesh::internal
