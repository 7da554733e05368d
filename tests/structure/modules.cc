// The rules of doc/development.md that a compiler does not check.

#include "support.h"

#include <kinemesh/base/text_file.h>

#include <regex>
#include <set>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

const fs::path tree = KINEMESH_SOURCE_TREE;

Keys matches(const std::string &text, const std::string &pattern) {
  const std::regex expression(pattern);
  return {std::sregex_token_iterator(text.begin(), text.end(), expression, 1), {}};
}

TEST(Modules, EachIncludesOnlyThoseBeforeIt) {
  const Keys order = matches(
      matches(read_text_file(tree / "source/CMakeLists.txt", "file"), R"(set\(modules([^)]*))")
          .at(0),
      R"((\w+))");
  const std::set<std::string> with_deal_ii = {"mapping", "solver", "fe_values", "api"};
  const std::map<std::string, std::set<std::string>> only_for = {
      {"flow", {"flow", "fd", "fe"}}, {"stefan", {"stefan"}}, {"line", {"line", "fd", "fe"}}};
  int count = 0;
  for (const char *root : {"source", "include/kinemesh"})
    for (const fs::directory_entry &file : fs::recursive_directory_iterator(tree / root)) {
      const fs::path name = file.path().lexically_relative(tree / root);
      if (!file.is_regular_file() || !name.has_parent_path())
        continue;
      const auto own = std::ranges::find(order, name.begin()->string());
      ASSERT_NE(own, order.end()) << name;
      const std::string text = read_text_file(file, "file");
      for (const std::string &used : matches(text, R"(#include (?:<kinemesh/|"\.\./)(\w+)/)")) {
        if (fs::is_directory(tree / root / *own / used))
          continue; // a folder of the same module
        EXPECT_LE(std::ranges::find(order, used), own) << name << " includes " << used;
        EXPECT_TRUE(!only_for.contains(used) || only_for.at(used).contains(*own))
            << name << " includes " << used;
        ++count;
      }
      EXPECT_TRUE(text.find("<deal.II/") == std::string::npos || with_deal_ii.contains(*own))
          << name;
    }
  EXPECT_GT(count, 300);
}

} // namespace
} // namespace kinemesh::internal
