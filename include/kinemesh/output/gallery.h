#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// In points. Figures are as wide as a journal's column, 3.4 inches, and have type of this size.
constexpr double figure_width = 245;
constexpr double type_size = 8;

struct FigureFormats {
  bool png = true;
  bool pdf = false;
  bool svg = false;
};

/// A folder of gnuplot figures. Each NAME.png, .pdf and .svg is drawn by its own NAME.gp from data
/// in the same folder, so that it can be restyled by editing the script and running gnuplot on it
/// there.
class Gallery {
public:
  explicit Gallery(std::filesystem::path folder, FigureFormats formats = {});

  /// Removes the figures that a gallery has left in a folder, and no other files.
  static void remove_figures(const std::filesystem::path &folder);

  const std::filesystem::path &folder() const { return folder_; }

  /// Writes the script: the common style, then `commands`. Returns the path of the PNG, which is
  /// drawn in any case.
  std::filesystem::path add(const std::string &name, double height, const std::string &commands);

  /// Runs gnuplot on all scripts. Returns what went wrong, if anything did.
  std::optional<std::string> draw();

  /// Once the report holds them: removes the PNGs, unless they were asked for.
  void remove_previews() const;

private:
  std::filesystem::path folder_;
  FigureFormats formats_;
  std::vector<std::string> scripts_;
};

/// A gnuplot string in which nothing is special.
std::string gnuplot_string(const std::string &text);

} // namespace kinemesh::internal
