#include <kinemesh/base/ranks.h>
#include <kinemesh/output/console.h>

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr std::chrono::milliseconds redraw_interval(100);
constexpr std::size_t bar_width = 20;
constexpr const char *erase_line = "\r\033[K";

/// A message that cannot be written is no reason to lose a run.
void show(const std::string &text) {
  std::fwrite(text.data(), 1, text.size(), stderr);
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string duration_text(double seconds) {
  if (seconds < 90)
    return fmt::format("{:.0f} s", std::ceil(seconds));
  return seconds < 5400 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

} // namespace

Console::Console(Verbosity verbosity)
    : verbosity_(verbosity), draws_bar_(verbosity == Verbosity::normal && ranks::is_first() &&
                                        isatty(STDERR_FILENO) == 1) {}

void Console::note(const std::string &message) {
  if (verbosity_ == Verbosity::normal)
    warn(message);
}

void Console::warn(const std::string &message) {
  end_progress();
  if (verbosity_ != Verbosity::silent && ranks::is_first())
    show(message + '\n');
}

void Console::begin_progress(std::string label) {
  label_ = std::move(label);
  started_ = Clock::now();
  drawn_ = {};
  show_progress(0);
}

void Console::show_progress(double fraction) {
  if (!draws_bar_ || Clock::now() - drawn_ < redraw_interval)
    return;
  drawn_ = Clock::now();
  const double elapsed = std::chrono::duration<double>(drawn_ - started_).count();
  const auto filled = static_cast<std::size_t>(std::clamp(fraction, 0.0, 1.0) * bar_width);
  const std::string line = fmt::format(
      "{} [{}{}] {:3.0f}%{}", label_, std::string(filled, '#'),
      std::string(bar_width - filled, '.'), 100 * fraction,
      fraction > 0 ? fmt::format(", {} left", duration_text(elapsed * (1 - fraction) / fraction))
                   : "");
  show(erase_line + line.substr(0, terminal_width() - 1));
  bar_visible_ = true;
}

void Console::end_progress() {
  if (bar_visible_)
    show(erase_line);
  bar_visible_ = false;
}

} // namespace kinemesh::internal
