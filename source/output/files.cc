#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/output/files.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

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

void remove_matching(const fs::path &folder, const std::string &pattern,
                     FunctionRef<bool(const std::smatch &)> is_unwanted) {
  if (!ranks::is_first())
    return;
  const std::regex ours(pattern);
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename();
    if (std::smatch match;
        entry.is_regular_file(ignored) && std::regex_match(name, match, ours) && is_unwanted(match))
      fs::remove(entry.path(), ignored);
  }
}

} // namespace

NewFile::NewFile(fs::path path, Writer writer) : path_(std::move(path)) {
  if (writer == Writer::first_rank && !ranks::is_first())
    return;
  partial_ = path_.string() + ".partial";
  stream_.open(partial_, std::ios::binary);
  if (!stream_)
    fail(path_, std::strerror(errno));
}

NewFile::~NewFile() {
  std::error_code ignored;
  if (!partial_.empty())
    fs::remove(partial_, ignored);
}

void NewFile::write(std::string_view bytes) {
  if (!partial_.empty() && !(stream_ << bytes))
    fail(path_, std::strerror(errno));
}

void NewFile::commit() {
  if (partial_.empty())
    return;
  stream_.close();
  if (!stream_)
    fail(path_, std::strerror(errno));
  sync_to_disk(partial_);
  std::error_code error;
  fs::rename(partial_, path_, error);
  if (error)
    fail(path_, error.message());
  partial_.clear();
}

void write_file(const fs::path &path, std::string_view content, Writer writer) {
  NewFile file(path, writer);
  file.write(content);
  file.commit();
}

void write_scratch_file(const fs::path &path, std::string_view content) {
  if (ranks::is_first() && !(std::ofstream(path, std::ios::binary) << content).flush())
    fail(path, std::strerror(errno));
}

void replace_end(const fs::path &path, std::size_t old_length, std::string_view content) {
  if (!ranks::is_first())
    return;
  std::fstream stream(path, std::ios::in | std::ios::out | std::ios::binary);
  if (!(stream.seekp(-static_cast<std::streamoff>(old_length), std::ios::end) << content).flush())
    fail(path, std::strerror(errno));
}

// Some file systems cannot sync at all, which is no failure to write.
void sync_to_disk(const fs::path &path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int error = descriptor < 0 || fsync(descriptor) != 0 ? errno : 0;
  if (descriptor >= 0)
    close(descriptor);
  if (error == EIO || error == ENOSPC || error == EDQUOT)
    fail(path, std::strerror(error));
}

void make_folder(const fs::path &path) {
  std::error_code error;
  if (ranks::is_first())
    fs::create_directories(path, error);
  if (error)
    fail(path, error.message());
}

void remove_files(const fs::path &folder, const std::string &pattern) {
  remove_matching(folder, pattern, [](const std::smatch &) { return true; });
}

void remove_numbered_files(const fs::path &folder, const std::string &pattern,
                           FunctionRef<bool(int)> is_unwanted) {
  remove_matching(folder, pattern,
                  [&](const std::smatch &match) { return is_unwanted(std::stoi(match[1])); });
}

std::string to_base64(std::string_view bytes) {
  namespace iterators = boost::archive::iterators;
  using Encoder = iterators::base64_from_binary<iterators::transform_width<const char *, 6, 8>>;
  std::string text(Encoder(bytes.data()), Encoder(bytes.data() + bytes.size()));
  return text.append((3 - bytes.size() % 3) % 3, '=');
}

std::string csv_header(const std::vector<std::string> &columns) {
  return fmt::format("{}\n", fmt::join(columns, ","));
}

void format_csv_row(std::span<const double> values, std::string &line) {
  line.clear();
  for (const double value : values)
    fmt::format_to(std::back_inserter(line), "{},", std::isnan(value) ? std::abs(value) : value);
  line.back() = '\n';
}

void CsvFile::add(const std::string &line) {
  if (ranks::is_first() && !stream_.is_open())
    stream_.open(path_, has_header() ? std::ios::app : std::ios::trunc);
  if (ranks::is_first() && !(stream_ << line))
    fail(path_, std::strerror(errno));
  length_ += line.size();
}

void CsvFile::add_header(const std::vector<std::string> &columns) {
  add(csv_header(columns));
}

void CsvFile::add_row(std::span<const double> values) {
  format_csv_row(values, row_);
  add(row_);
}

void CsvFile::flush() {
  if (stream_.is_open() && !stream_.flush())
    fail(path_, std::strerror(errno));
}

void CsvFile::keep(Archive &archive) {
  flush();
  if (stream_.is_open() && !archive.is_loading())
    sync_to_disk(path_);
  archive("length", length_);
}

std::optional<std::string> CsvFile::roll_back() {
  if (!ranks::is_first())
    return std::nullopt;
  std::error_code error;
  std::optional<std::string> warning;
  if (has_header() && (fs::file_size(path_, error) < length_ || error)) {
    std::ifstream rest(path_, std::ios::binary);
    length_ = 0;
    for (std::string line; std::getline(rest, line) && !rest.eof();)
      length_ += line.size() + 1;
    warning = fmt::format("{} was cut off, and lacks rows from before the checkpoint; new rows "
                          "follow its last whole one",
                          path_.string());
  }
  if (has_header())
    fs::resize_file(path_, length_, error);
  else
    fs::remove(path_, error);
  if (error)
    fail(path_, error.message());
  return warning;
}

} // namespace kinemesh::internal
