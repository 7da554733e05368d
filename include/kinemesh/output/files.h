#pragma once

#include <kinemesh/grid/archive.h>

#include <filesystem>
#include <fstream>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Every failure to write throws an OutputError. Unless it says otherwise, only the first rank
// writes.
namespace kinemesh::internal {

enum class Writer { first_rank, each_rank };

/// Replaces a file in one move at commit(), once it is on the disk, so that neither a reader nor a
/// power cut meets half of it.
class NewFile {
public:
  explicit NewFile(std::filesystem::path path, Writer writer = Writer::first_rank);
  NewFile(const NewFile &) = delete;
  NewFile &operator=(const NewFile &) = delete;
  ~NewFile();

  void write(std::string_view bytes);
  void commit();

private:
  std::filesystem::path path_;
  std::filesystem::path partial_; ///< empty if there is none
  std::ofstream stream_;
};

void write_file(const std::filesystem::path &path, std::string_view content,
                Writer writer = Writer::first_rank);

void make_folder(const std::filesystem::path &path);

/// For what can be made again, such as a figure's data. It writes in place, and does not wait for
/// the disk.
void write_scratch_file(const std::filesystem::path &path, std::string_view content);

/// Writes over the last `old_length` bytes of a file.
void replace_end(const std::filesystem::path &path, std::size_t old_length,
                 std::string_view content);

/// Waits until a file, or the list of a folder's files, is on the disk. Any rank may call it.
void sync_to_disk(const std::filesystem::path &path);

/// Removes the files of a folder whose whole name matches a regular expression, and no others.
void remove_files(const std::filesystem::path &folder, const std::string &pattern);

/// The same, for a pattern whose first group is a number, and only where that is unwanted.
void remove_numbered_files(const std::filesystem::path &folder, const std::string &pattern,
                           FunctionRef<bool(int)> is_unwanted);

std::string to_base64(std::string_view bytes);

template <typename Number>
std::string_view bytes_of(const std::vector<Number> &numbers) {
  return {reinterpret_cast<const char *>(numbers.data()), numbers.size() * sizeof(Number)};
}

/// Lines of a CSV file. A number has the fewest digits that read back exactly.
std::string csv_header(const std::vector<std::string> &columns);
void format_csv_row(std::span<const double> values, std::string &line);

/// A table of numbers that grows row by row.
class CsvFile {
public:
  explicit CsvFile(std::filesystem::path path) : path_(std::move(path)) {}

  bool has_header() const { return length_ > 0; }
  void add_header(const std::vector<std::string> &columns);
  void add_row(std::span<const double> values);
  void flush();

  /// Keeps the file's length, once that much is on the disk. After loading, roll_back() cuts off
  /// what was written since. If the file has lost rows instead, it cuts off a torn one, and returns
  /// a warning.
  void keep(Archive &archive);
  std::optional<std::string> roll_back();

private:
  void add(const std::string &line);

  std::filesystem::path path_;
  std::ofstream stream_;
  std::uint64_t length_ = 0;
  std::string row_;
};

} // namespace kinemesh::internal
