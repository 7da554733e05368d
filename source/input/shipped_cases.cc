#include <kinemesh/base/error.h>
#include <kinemesh/base/names.h>
#include <kinemesh/input/shipped_cases.h>

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>

namespace kinemesh::internal {

namespace fs = std::filesystem;

namespace {

std::vector<fs::path> case_files_in(const fs::path &folder) {
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored))
    if (entry.path().extension() == ".prm")
      files.push_back(entry.path());
  std::sort(files.begin(), files.end(),
            [](const auto &a, const auto &b) { return a.stem() < b.stem(); });
  return files;
}

/// The library lies in PREFIX/lib or in a folder of that, both when built and when installed.
fs::path shipped_folder() {
  Dl_info library{};
  dladdr(reinterpret_cast<void *>(&case_files_in), &library);
  const fs::path above = fs::canonical(library.dli_fname).parent_path().parent_path();
  const fs::path cases = "share/kinemesh/cases";
  return (fs::exists(above / cases) ? above : above.parent_path()) / cases;
}

} // namespace

std::vector<fs::path> shipped_cases() {
  return case_files_in(shipped_folder());
}

Reader<fs::path> table_reader() {
  return [](const Text &text, const Scope &) -> fs::path {
    if (text.empty())
      return {};
    std::error_code ignored;
    const fs::path shipped = shipped_folder() / text.str();
    return fs::exists(text.path(), ignored) || !fs::exists(shipped, ignored) ? text.path()
                                                                             : shipped;
  };
}

fs::path find_case(const std::string &path_or_name) {
  fs::path typed = path_or_name;
  std::error_code ignored;
  if (fs::exists(typed, ignored) && !fs::is_directory(typed, ignored))
    return typed;
  std::vector<std::string> candidates;
  for (const fs::path &file : shipped_cases()) {
    if (file.stem() == typed)
      return file;
    candidates.push_back(file.stem());
  }
  if (fs::is_directory(typed, ignored))
    throw InputError(fmt::format("{}: this is a folder; name a case file", path_or_name));
  for (const fs::path &file : case_files_in(typed.has_parent_path() ? typed.parent_path() : "."))
    candidates.push_back(typed.parent_path() / file.filename());
  const auto nearest = nearest_name(path_or_name, candidates);
  throw InputError(fmt::format("'{}' is neither a file nor a shipped case; {}", path_or_name,
                               nearest ? fmt::format("did you mean '{}'?", *nearest)
                                       : "'kinemesh list' names the shipped ones"));
}

} // namespace kinemesh::internal
