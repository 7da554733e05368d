#include <kinemesh/output/files.h>
#include <kinemesh/output/report.h>
#include <kinemesh/output/snapshot_plots.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <sstream>

namespace kinemesh::internal {
namespace {

constexpr const char *style = R"css(
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2d3d; background: #fff; margin: 0 auto;
       max-width: 1400px; padding: 1em 1.2em 3em; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; }
h2 { font-size: 1.1em; margin: 1.4em 0 0.2em; }
/* A shadow at the right edge shows that there is more to scroll to. */
.wide { overflow-x: auto; background: linear-gradient(#fff, #fff) right / 1.5em 100% no-repeat local,
        linear-gradient(to right, #fff, #b8c2ce) right / 1.5em 100% no-repeat; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 0.3em 0.7em; text-align: right; border-bottom: 1px solid #dde3ea; }
th { border-bottom: 2px solid #1f2d3d; }
.text { text-align: left; }
.long { white-space: normal; min-width: 11em; }
.note { color: #526173; font-size: 0.92em; margin: 0.4em 0; }
.warning { background: #fdf1e7; border-left: 4px solid #d55e00; padding: 0.5em 0.8em; overflow-wrap: anywhere; }
.pictures { display: grid; grid-template-columns: repeat(auto-fit, minmax(max(280px, 30%), 1fr)); gap: 0.5em; }
.pictures[hidden], img[hidden] { display: none; }
#field { display: block; margin-top: 1em; font-weight: 600; }
img { width: 100%; max-width: 600px; }
#time { position: sticky; top: 0; display: flex; gap: 1em; align-items: center; margin-top: 1em;
        padding: 0.7em 0; background: #fff; border-bottom: 1px solid #dde3ea; }
#time input { flex: 1; max-width: 40em; }
#time output { min-width: 7em; font-weight: 600; }
details { margin-top: 2em; }
pre { background: #f5f7fa; padding: 1em; overflow-x: auto; }
)css";

constexpr const char *slider_script = R"js(
const slider = document.querySelector('#time input');
slider.addEventListener('input', () => {
  const time = times[slider.value];
  document.querySelector('#time output').value = 't = ' + Number(time.toPrecision(6));
  for (const run of document.querySelectorAll('.run')) {
    const plots = [...run.querySelectorAll('.pictures')];
    const shown = plots.filter(plot => Number(plot.dataset.time) <= time).pop();
    plots.forEach(plot => plot.hidden = plot !== shown);
  }
});
)js";

constexpr const char *field_script = R"js(
const menu = document.querySelector('#field select');
menu.addEventListener('change', () => {
  for (const picture of document.querySelectorAll('img[data-field]'))
    picture.hidden = menu.value !== '' && picture.dataset.field !== menu.value;
});
)js";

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
                   "fields</option>{}</select></label>\n<script>{}</script>\n",
                   options, field_script);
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
      sections += fmt::format("<section class=\"run\">\n<h2>{}</h2>\n{}</section>\n",
                              escape_html(run.heading), plots);
  }
  if (sections.empty() || times.size() < 2)
    return sections;
  return fmt::format("<div>\n<label id=\"time\">Time <input type=\"range\" min=\"0\" max=\"{0}\" "
                     "value=\"{0}\" autocomplete=\"off\">"
                     "<output>t = {1:.6g}</output></label>\n{2}</div>\n<script>\nconst times = "
                     "[{3}];{4}</script>\n",
                     times.size() - 1, *times.rbegin(), sections, fmt::join(times, ", "),
                     slider_script);
}

} // namespace

std::string Report::html() const {
  std::string page =
      fmt::format("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                  "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                  "<title>{0}</title>\n<style>{1}</style>\n</head>\n<body>\n<h1>{0}</h1>\n",
                  escape_html(title), style);
  for (const std::string &warning : warnings)
    page += fmt::format("<p class=\"warning\">{}</p>\n", escape_html(warning));
  page += fmt::format("<div class=\"wide\">\n{}</div>\n", table.html());
  for (const std::string &note : notes)
    page += fmt::format("<p class=\"note\">{}</p>\n", escape_html(note));
  for (const auto &[heading, further] :
       {std::pair("Quantities", &quantities), std::pair("Beside published values", &published)})
    if (!further->rows.empty())
      page +=
          fmt::format("<h2>{}</h2>\n<div class=\"wide\">\n{}</div>\n", heading, further->html());
  page += pictures_html(overview) + field_menu(runs) + runs_html(runs);
  if (const std::string pictures = pictures_html(history); !pictures.empty())
    page += fmt::format("<h2>History</h2>\n{}", pictures);
  if (!case_text.empty())
    page += fmt::format(
        "<details>\n<summary>Settings of the first run</summary>\n<pre>{}</pre>\n</details>\n",
        escape_html(case_text));
  return page + "</body>\n</html>\n";
}

} // namespace kinemesh::internal
