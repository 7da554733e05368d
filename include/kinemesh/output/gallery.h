#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

struct FigureSize {
  int width;
  int height;
};

/// A folder of gnuplot figures. Each NAME.png is drawn by its own NAME.gp from data in the same
/// folder, so that it can be restyled by editing the script and running gnuplot on it there.
class Gallery {
public:
  explicit Gallery(std::filesystem::path folder);

  /// Removes the figures that a gallery has left in a folder, and no other files.
  static void remove_figures(const std::filesystem::path &folder);

  const std::filesystem::path &folder() const { return folder_; }

  /// Writes the script: the common style, then `commands`. Returns the picture's path.
  std::filesystem::path add(const std::string &name, FigureSize size, const std::string &commands);

  /// Runs gnuplot on all scripts. Returns what went wrong, if anything did.
  std::optional<std::string> draw();

private:
  std::filesystem::path folder_;
  std::vector<std::string> scripts_;
};

/// A gnuplot string in which nothing is special.
std::string gnuplot_string(const std::string &text);

} // namespace kinemesh::internal
