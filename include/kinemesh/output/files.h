#pragma once

#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Every failure to write throws an OutputError.
namespace kinemesh::internal {

/// Replaces a file in one move, so that a reader or a crash never meets half of it.
void write_file(const std::filesystem::path &path, std::string_view content);

void make_folder(const std::filesystem::path &path);

/// Removes the files of a folder whose whole name matches a regular expression, and no others.
void remove_files(const std::filesystem::path &folder, const std::string &pattern);

std::string to_base64(std::string_view bytes);

template <typename Number>
std::string_view bytes_of(const std::vector<Number> &numbers) {
  return {reinterpret_cast<const char *>(numbers.data()), numbers.size() * sizeof(Number)};
}

/// A table of numbers that grows row by row. Each is written with the fewest digits that read back
/// exactly.
class CsvFile {
public:
  CsvFile(std::filesystem::path path, const std::vector<std::string> &columns);

  void add_row(std::span<const double> values);
  void flush();

private:
  std::filesystem::path path_;
  std::ofstream stream_;
  std::string row_;
};

} // namespace kinemesh::internal
