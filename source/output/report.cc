#include "report_page.h"

#include <kinemesh/output/files.h>
#include <kinemesh/output/report.h>
#include <kinemesh/output/snapshot_plots.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <sstream>

namespace kinemesh::internal {
namespace {

/// A button and a slider over these times, at the last of them.
std::string player_html(const char *id, const std::vector<double> &times) {
  return fmt::format(
      R"(<div class="player" id="{0}" data-times="[{1}]"><button type="button">Play</button>)"
      R"(<input type="range" aria-label="Time" min="0" max="{2}" value="{2}" autocomplete="off">)"
      "<output>t = {3:.6g}</output></div>\n",
      id, fmt::join(times, ","), times.size() - 1, times.back());
}

std::string films_html(const std::vector<Film> &films) {
  std::vector<double> times;
  std::string figures;
  for (const Film &film : films) {
    if (film.frames.size() > times.size()) {
      times.resize(film.frames.size());
      std::ranges::transform(film.frames, times.begin(), &FilmFrame::time);
    }
    figures += fmt::format(
        "<figure><canvas role=\"img\" aria-label=\"the moving mesh\" data-film='{}'></canvas>"
        "<figcaption>{}</figcaption></figure>\n",
        film.json(), escape_html(film.heading));
  }
  return films.empty() ? ""
                       : fmt::format("<div>\n{}<div class=\"films\">\n{}</div>\n</div>\n",
                                     player_html("film", times), figures);
}

std::string paragraphs(const char *kind, const std::vector<std::string> &texts) {
  std::string html;
  for (const std::string &text : texts)
    html += fmt::format("<p class=\"{}\">{}</p>\n", kind, escape_html(text));
  return html;
}

std::string table_html(const Table &table) {
  return table.rows.empty() ? "" : fmt::format("<div class=\"wide\">\n{}</div>\n", table.html());
}

std::string problem_html(const std::vector<StatedLine> &problem) {
  std::string lines;
  for (const auto &[label, mathml] : problem)
    lines += fmt::format("<dt>{}</dt><dd><math>{}</math></dd>\n", escape_html(label), mathml);
  return lines.empty() ? "" : "<dl>\n" + lines + "</dl>\n";
}

/// Lets the reader choose one of a system's fields.
std::string field_menu(const std::vector<Report::Run> &runs) {
  std::vector<std::string> fields;
  std::string options;
  for (const Report::Run &run : runs)
    for (const Report::SnapshotPlot &plot : run.plots)
      for (const Picture &picture : plot.pictures)
        if (!picture.field.empty() && std::ranges::count(fields, picture.field) == 0)
          options +=
              fmt::format("<option>{}</option>", escape_html(fields.emplace_back(picture.field)));
  return fields.empty()
             ? ""
             : fmt::format(
                   "<label id=\"field\">Field <select autocomplete=\"off\"><option value=\"\">all "
                   "fields</option>{}</select></label>\n",
                   options);
}

std::string pictures_html(const std::vector<Picture> &pictures,
                          const std::string &attributes = "") {
  std::string images;
  for (const auto &[file, description, field] : pictures)
    if (std::ostringstream bytes; bytes << std::ifstream(file, std::ios::binary).rdbuf())
      images += fmt::format("<img alt=\"{}\"{} src=\"data:image/png;base64,{}\">\n",
                            escape_html(description),
                            field.empty() ? "" : " data-field=\"" + escape_html(field) + "\"",
                            to_base64(bytes.str()));
  return images.empty() ? ""
                        : fmt::format("<div class=\"pictures\"{}>\n{}</div>\n", attributes, images);
}

std::string runs_html(const std::vector<Report::Run> &runs) {
  std::set<double> times;
  std::string sections;
  for (const Report::Run &run : runs) {
    std::string plots;
    for (const Report::SnapshotPlot &plot : run.plots) {
      times.insert(plot.time);
      plots +=
          pictures_html(plot.pictures, fmt::format(" data-time=\"{}\"{}", plot.time,
                                                   &plot == &run.plots.back() ? "" : " hidden"));
    }
    if (!plots.empty())
      sections += fmt::format("<section class=\"run\">\n<h3>{}</h3>\n{}</section>\n",
                              escape_html(run.heading), plots);
  }
  if (sections.empty() || times.size() < 2)
    return sections;
  return fmt::format("<div>\n{}{}</div>\n", player_html("time", {times.begin(), times.end()}),
                     sections);
}

} // namespace

std::string Report::html() const {
  std::string page =
      fmt::format("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                  "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                  "<title>{0}</title>\n<style>{1}</style>\n</head>\n<body>\n<h1>{0}</h1>\n",
                  escape_html(title), page_style);
  page += paragraphs("verdict", verdicts) + paragraphs("warning", warnings);
  for (const auto &[heading, content] : {std::pair("The problem", problem_html(problem)),
                                         {"Results", table_html(table) + paragraphs("note", notes)},
                                         {"Quantities", table_html(quantities)},
                                         {"Beside published values", table_html(published)},
                                         {"Figures", pictures_html(overview)},
                                         {"The mesh in motion", films_html(films)},
                                         {"Each run", field_menu(runs) + runs_html(runs)},
                                         {"History", pictures_html(history)}})
    if (!content.empty())
      page += fmt::format("<h2>{}</h2>\n{}", heading, content);
  for (const auto &[heading, text] :
       {std::pair("The command", &command), {"Settings of the first run", &case_text}})
    if (!text->empty())
      page += fmt::format("<details>\n<summary>{}</summary>\n<pre>{}</pre>\n</details>\n", heading,
                          escape_html(*text));
  return fmt::format("{}<script>{}</script>\n</body>\n</html>\n", page, page_script);
}

} // namespace kinemesh::internal
