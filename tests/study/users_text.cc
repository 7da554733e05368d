// Users' text stays text, whatever its characters.
#include "support.h"

#include <kinemesh/output/gallery.h>
#include <kinemesh/output/table.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

std::vector<std::string> random_texts(int count) {
  const Keys pieces = {"'",  "''", "\"", "\\", "`", "@", "#", ";", "$",    "%",       "&",
                       "<",  ">",  "{",  "}",  "[", "*", "_", "^", ",",    "=",       " ",
                       "\n", "\r", "\t", "7",  "u", "n", "é", "λ", "\xff", "`echo x`"};
  std::mt19937 random(21);
  std::vector<std::string> texts(count);
  for (std::string &text : texts)
    for (auto length = 1 + random() % 8; length > 0; --length)
      text += pieces[random() % pieces.size()];
  return texts;
}

TEST(UsersText, GnuplotReadsBackEveryString) {
  const Scratch scratch;
  Gallery gallery(scratch / "figures");
  std::string commands = "set print 'read.txt'\nu = 'a macro'\n";
  std::string expected;
  for (const std::string &text : random_texts(500)) {
    commands += fmt::format("print {}\n", gnuplot_string(text));
    expected += printable(text) + '\n';
  }
  gallery.add("strings", 200, commands + "plot x\n");
  EXPECT_EQ(gallery.draw(), std::nullopt);
  EXPECT_EQ(scratch.read("figures/read.txt"), expected);
}

TEST(UsersText, ABadScriptCostsOneFigure) {
  const Scratch scratch;
  Gallery gallery(scratch / "figures");
  gallery.add("bad", 200, "no such command\n");
  std::vector<std::filesystem::path> pictures(4);
  for (std::size_t k = 0; k < pictures.size(); ++k)
    pictures[k] = gallery.add(std::to_string(k), 200, "plot x\n");
  EXPECT_NE(gallery.draw(), std::nullopt);
  for (const auto &picture : pictures)
    EXPECT_GT(std::filesystem::file_size(picture), 100);
}

TEST(UsersText, PdflatexTakesAnyCharacter) {
  const Scratch scratch;
  Table table{{{"name"}}, {{"Müller ν ≤ 1"}, {"Дарьин, 廖, Wałęsa 😀"}}};
  EXPECT_THAT(table.latex(), HasSubstr("Müller \\ensuremath{\\nu} \\ensuremath{\\leq} 1"));
  for (const std::string &text : random_texts(200))
    table.rows.push_back({text});
  scratch.write("paper.tex", "\\documentclass{article}\\begin{document}\n" + table.latex() +
                                 "\\end{document}\n");
  EXPECT_EQ(std::system(fmt::format("cd {} && pdflatex -halt-on-error paper </dev/null >/dev/null",
                                    shell_word(scratch / ""))
                            .c_str()),
            0)
      << scratch.read("paper.log");
}

TEST(UsersText, TablesKeepTheirShape) {
  const auto count = [](const std::string &text, char c) { return std::ranges::count(text, c); };
  const Table plain{{{"name"}}, {{"a"}}};
  for (const std::string &text : random_texts(500)) {
    const Table table{{{"name"}}, {{text}}};
    for (const char c : {'<', '>', '"'})
      EXPECT_EQ(count(table.html(), c), count(plain.html(), c)) << text;

    std::string latex = table.latex();
    for (std::size_t at = 0; (at = latex.find('\\', at)) != std::string::npos;)
      latex.erase(at, 2);
    EXPECT_EQ(latex.find_first_of("$%&#_^~"), std::string::npos) << text;
    EXPECT_EQ(count(latex, '{'), count(latex, '}')) << text;

    const std::string cell = table.csv().substr(std::string_view("name\n").size());
    EXPECT_TRUE(cell.starts_with('"') ? count(cell, '"') % 2 == 0
                                      : cell.find_first_of(",\"\r\n") == cell.size() - 1)
        << text;
    EXPECT_NE(cell.find_first_of("=+-@\t\r"), cell.starts_with('"') ? 1 : 0) << text;
  }
}

} // namespace
} // namespace kinemesh::internal
