#include <kinemesh/base/error.h>
#include <kinemesh/output/files.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <fmt/format.h>

#include <cerrno>
#include <cmath>
#include <cstring>
#include <regex>

namespace kinemesh::internal {

namespace fs = std::filesystem;

namespace {

[[noreturn]] void fail(const fs::path &path, const std::string &reason) {
  throw OutputError(fmt::format("cannot write {}: {}", path.string(), reason));
}

} // namespace

void write_file(const fs::path &path, std::string_view content) {
  const fs::path partial = path.string() + ".partial";
  std::ofstream stream(partial, std::ios::binary);
  stream << content;
  stream.close();
  std::error_code error(stream ? 0 : errno, std::generic_category());
  if (stream)
    fs::rename(partial, path, error);
  if (stream && !error)
    return;
  std::error_code ignored;
  fs::remove(partial, ignored);
  fail(path, error.message());
}

void make_folder(const fs::path &path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error)
    fail(path, error.message());
}

void remove_files(const fs::path &folder, const std::string &pattern) {
  const std::regex ours(pattern);
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored))
    if (entry.is_regular_file(ignored) && std::regex_match(entry.path().filename().string(), ours))
      fs::remove(entry.path(), ignored);
}

std::string to_base64(std::string_view bytes) {
  namespace iterators = boost::archive::iterators;
  using Encoder = iterators::base64_from_binary<iterators::transform_width<const char *, 6, 8>>;
  std::string text(Encoder(bytes.data()), Encoder(bytes.data() + bytes.size()));
  return text.append((3 - bytes.size() % 3) % 3, '=');
}

CsvFile::CsvFile(fs::path path, const std::vector<std::string> &columns)
    : path_(std::move(path)), stream_(path_) {
  stream_ << fmt::format("{}\n", fmt::join(columns, ","));
  flush();
}

void CsvFile::add_row(std::span<const double> values) {
  row_.clear();
  for (const double value : values)
    fmt::format_to(std::back_inserter(row_), "{},", std::isnan(value) ? std::abs(value) : value);
  row_.back() = '\n';
  if (!(stream_ << row_))
    fail(path_, std::strerror(errno));
}

void CsvFile::flush() {
  if (!stream_.flush())
    fail(path_, std::strerror(errno));
}

} // namespace kinemesh::internal
