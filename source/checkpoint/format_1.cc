// Reads checkpoints of format 1. This file is frozen: it has its own copy of what that release
// stored and of its defaults, and calls no class that may change.
//
// Such a file is a bare sequence of values, without names. A list or a text is its length in 8
// bytes and then its items; an optional is a bool and then the value, if there is one; a section is
// its length in bytes and then its body. Some of the layout followed from formulas in the settings,
// such as whether the monitor used u. So the reader guesses at those points, and backtracks until a
// reading ends exactly where the file does.

#include "guessing_reader.h"

#include <kinemesh/base/error.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {
namespace {

/// Keys that are not listed were empty.
const std::map<std::string, std::string> defaults = {{"Dimension", "2"},
                                                     {"Domain/Lower corner", "0"},
                                                     {"Domain/Upper corner", "1"},
                                                     {"Equation/Type", "transport"},
                                                     {"Equation/Velocity", "0"},
                                                     {"Equation/Flux", "0"},
                                                     {"Equation/Diffusivity", "0"},
                                                     {"Equation/Source", "0"},
                                                     {"Equation/Reference", "formula"},
                                                     {"Stefan/Solid conductivity", "1"},
                                                     {"Stefan/Liquid conductivity", "1"},
                                                     {"Stefan/Solid heat capacity", "1"},
                                                     {"Stefan/Liquid heat capacity", "1"},
                                                     {"Stefan/Latent heat", "1"},
                                                     {"Stefan/Melting point", "0"},
                                                     {"Stefan/Solid share", "0.5"},
                                                     {"Flow/Viscosity", "1"},
                                                     {"Flow/Exact pressure", "0"},
                                                     {"Flow/Tolerance", "1e-8"},
                                                     {"Flow/Pressure solver", "auto"},
                                                     {"Boundary/Default", "auto"},
                                                     {"Boundary/X min", "default"},
                                                     {"Boundary/X max", "default"},
                                                     {"Boundary/Y min", "default"},
                                                     {"Boundary/Y max", "default"},
                                                     {"Boundary/Z min", "default"},
                                                     {"Boundary/Z max", "default"},
                                                     {"Boundary/Held value", "0"},
                                                     {"Time/Start", "0"},
                                                     {"Time/End", "1"},
                                                     {"Time/Weight", "auto"},
                                                     {"Time/Step", "auto"},
                                                     {"Time/Tolerance", "1"},
                                                     {"Time/Method", "auto"},
                                                     {"Mesh/Poisson solver", "auto"},
                                                     {"Mesh/Poisson tolerance", "1e-8"},
                                                     {"Mesh/Steering cells", "auto"},
                                                     {"Mesh/Untwisting", "1"},
                                                     {"Mesh/Mover", "deformation"},
                                                     {"Mesh/Cells", "64"},
                                                     {"Mesh/Adaptations", "5"},
                                                     {"Mesh/Classic/Forcing", "first-order"},
                                                     {"Mesh/Classic/Static steps", "20"},
                                                     {"Mesh/Classic/Poisson grid", "background"},
                                                     {"Mesh/Dynamic/Law", "auto"},
                                                     {"Mesh/Dynamic/Equalising", "auto"},
                                                     {"Mesh/Dynamic/Reinsertion", "10"},
                                                     {"Mesh/Dynamic/Attraction", "10"},
                                                     {"Mesh/Monitor/Strength", "2"},
                                                     {"Mesh/Monitor/Cap", "30"},
                                                     {"Mesh/Monitor/Smoothing", "auto"},
                                                     {"Mesh/Monitor/Grading", "1.5"},
                                                     {"Mesh/Monitor/Type", "auto"},
                                                     {"Mesh/Monitor/Field", "auto"},
                                                     {"Mesh/Monitor/Weights", "0, 1, 1"},
                                                     {"Mesh/Monitor/Width", "auto"},
                                                     {"Mesh/Monitor/Smallest size", "0.2"},
                                                     {"Scheme/Linear solver", "auto"},
                                                     {"Scheme/Type", "fd"},
                                                     {"Scheme/Degree", "1"},
                                                     {"Scheme/Upwinding", "weno5"},
                                                     {"Scheme/Centring", "auto"},
                                                     {"Scheme/Differences", "central"},
                                                     {"Scheme/Recovery", "staggered"},
                                                     {"Output/Checkpoint interval", "auto"},
                                                     {"Output/Formats", "vtu, csv, report"}};

std::string squeezed(const std::string &text) {
  std::string result;
  for (const unsigned char letter : text)
    if (std::isspace(letter) == 0)
      result += static_cast<char>(std::tolower(letter));
  return result;
}

/// What the release stored, in its order.
class Translator : public GuessingReader {
public:
  using GuessingReader::GuessingReader;

  void checkpoint() {
    ints({"parts"}, 3);
    group("case", [&] { label(); });
    ints({"stage"});
    if (next_flag())
      texts({"failure"});
    optional_real("recorded_time");
    group("mesh_quality", [&] {
      reals({"mesh/min_angle"});
      size_error();
    });
    dimension_ = 1 + guess(3);
    group("simulation", [&] { simulation(); });
    lists({"size_errors"});
    expect(!is_at_end());
    for (int run = 0; !is_at_end(); ++run)
      group("runs/" + std::to_string(run), [&] { recorder(); });
  }

private:
  std::string default_of(const std::string &key) {
    if (key == "Scheme/Degree" && settings_["Equation/Type"] == "navier-stokes")
      return "2";
    if (key == "Mesh/Mover" && settings_["Equation/Type"] == "stefan")
      return "dynamic-adaptation";
    return defaults.contains(key) ? squeezed(defaults.at(key)) : "";
  }

  /// The file does not say which keys the user set, so those with their default count as not set.
  void label() {
    std::map<std::string, std::string> stored;
    for (std::uint64_t left = next_length(); left > 0; --left) {
      const std::string key = next_text();
      settings_[key] = squeezed(stored[key] = next_text());
    }
    for (const auto &[key, text] : stored)
      make((settings_[key] == default_of(key) ? "default/" : "given/") + key, Record::Type::text,
           text);
    reals({"time"});
    flags({"is_steady"});
  }

  void size_error() {
    if (next_flag())
      reals({"mesh/max_size_error", "mesh/rms_size_error"});
  }

  void vectors(const std::string &name) {
    for (int d = 0; d < dimension_; ++d)
      lists({(name + "/" + "xyz"[d]).c_str()});
  }

  void mesh(const std::string &name) {
    vectors(name + "/box");
    if (!settings_["Domain/Map"].empty())
      vectors(name + "/domain");
  }

  void simulation() {
    mesh("mesh");
    reals({"mean_cell_volume"});
    optional_real("checks/highest");
    for (int probe = 0; guess(2) == 1; ++probe)
      group("data/" + std::to_string(probe), [&] { lists({"lowest", "highest"}); });
    group("control", [&] {
      reals({"proposal", "size", "elapsed", "first_size", "recent_size"});
      ints({"creeping_steps"});
    });
    texts({"obstacle"});
    reals({"blocked_until", "time", "initial_peak", "last_step"});
    longs({"steps", "rejected_steps"});
    flags({"mesh_moved", "has_settled"});
    reals({"min_jacobian", "mesh_seconds"});
    const std::uint64_t schemes = next_length();
    expect(schemes > 0);
    for (std::uint64_t k = 0; k < schemes; ++k)
      run_of("scheme_seconds/" + std::to_string(k), Record::Type::doubles, 1);
    group("mover", [&] { mover(settings_["Mesh/Mover"]); });
    for (std::uint64_t k = 0; k < schemes; ++k)
      group("schemes/" + std::to_string(k), [&] { scheme(); });
  }

  void mover(const std::string &name) {
    if (settings_["Equation/Type"] == "stefan") {
      if (guess(2) == 1)
        skip_krylov_solver();
    } else if (name == "dynamic-adaptation" && dimension_ == 1) {
      reals({"range", "entry_speed"});
    } else if (name == "dynamic-adaptation") {
      plane_law();
    } else if (name == "deformation") {
      constexpr int most_levels = 25;
      deformation(guess(most_levels));
    } else if (name == "deformation-classic") {
      classic();
    } else if (name == "prescribed") {
      reals({"speed"});
    } else if (name != "fixed" && name != "conservation") { // the user's own
      lists({"u"});
    }
  }

  void deformation(int coarse_levels) {
    if (coarse_levels > 0) {
      group("coarse", [&] { deformation(coarse_levels - 1); });
      return mesh("mesh");
    }
    ints({"cells"}, 3);
    reals({"relaxation/exponent", "relaxation/committed_exponent", "density_speed"});
    if (guess(2) == 1)
      return;
    group("trajectory", [&] {
      vectors("velocity");
      lists({"present", "previous"});
      optional_real("time");
      reals({"last_step", "end_time"});
      ints({"steps_left", "steps_taken"});
      flags({"moves"});
      reals({"longest_step"});
      optional_real("limiter/last_measured");
    });
  }

  void classic() {
    mesh("field/carrier");
    lists({"field/log_density"});
    vectors("field/gradient");
    lists({"u", "load"});
    groups("history", [&] {
      reals({"time"});
      lists({"g"});
    });
    flags({"settled", "at_rest"});
    reals({"node_speed", "density_speed"});
  }

  void plane_law() {
    group("features", [&] {
      vectors("x");
      lists({"u"});
      vectors("gradient");
      optional_real("time");
      optional_real("limiter/last_measured");
      reals({"speed"});
    });
    lists({"u"});
    reals({"ease", "next_ease", "last_move", "node_speed"});
    for (int left = 2 + 2 * guess(2); left > 0; --left)
      skip_krylov_solver();
  }

  /// Its preconditioner is the library's own ILU, or one that says first whether it is built.
  void skip_krylov_solver() {
    next_flag();
    next<std::int32_t>();
    next_flag();
    skip(next_flag() ? 2 : 1, sizeof(std::int32_t));
    if (guess(2) == 0 || next_flag())
      skip(next_length(), sizeof(double));
  }

  void scheme() {
    const std::string &mover = settings_["Mesh/Mover"];
    if (settings_["Equation/Type"] == "stefan")
      return front_tracking();
    if (mover == "conservation" || (mover == "dynamic-adaptation" && dimension_ == 1))
      return line_scheme(mover != "conservation");
    if (guess(2) == 1) // pure advection, or a mesh alone
      return lists({"u"});
    if (settings_["Equation/Type"] == "navier-stokes")
      return flow();
    transport();
  }

  void transport() {
    const int form = guess(3);
    if (form == 0) { // at the nodes, in conservation form
      lists({"u", "volumes"});
      reals({"crossing", "stiffness"});
      step_control();
      return next_flag() ? stage_solver() : unused_solver();
    }
    if (form == 1) { // in the cells
      lists({"in_cells", "content", "u"});
      reals({"supplied"});
      step_control();
      return stage_solver();
    }
    lists({"u"});
    step_control();
    stage_solver();
    reals({"interface_total"});
    next<double>(); // the mass, which follows from u
  }

  void step_control() {
    reals({"estimator/widest_range"});
    expect(next_length() == sizeof(double));
    next<double>(); // the step of the cached matrix
  }

  void statistics() {
    group("solver/statistics", [&] {
      texts({"method"});
      longs({"solves", "iterations"});
      ints({"most_iterations"});
    });
  }

  void stage_solver() {
    statistics();
    next_flag();
    skip(next_length());
  }

  void unused_solver() {
    group("solver/statistics", [&] {
      make("method", Record::Type::text, std::string());
      for (const char *name : {"solves", "iterations", "most_iterations"})
        make_integer(name, 0);
    });
  }

  void flow() {
    lists({"present/u", "present/v", "present/p", "before/u", "before/v", "before/p"});
    reals({"last_step", "divergence", "estimator/widest_range"});
    statistics();
  }

  void line_scheme(bool has_labels) {
    reals({"time"});
    lists({"y", "u"});
    if (!has_labels)
      return;
    lists({"labels"}, Record::Type::integers);
    longs({"next_label"});
    ints({"rough_steps"});
  }

  void front_tracking() {
    reals({"ends"}, 2);
    lists({"u"});
    reals({"last_step", "elapsed", "damping"});
    lists({"speed", "acceleration"});
    for (const char *side : {"lower", "upper"})
      group(side, [&] {
        reals({"greatest_volume", "greatest_jacobian"});
        transport();
      });
  }

  void recorder() {
    texts({"folder/series/entries"});
    ints({"folder/series/count"});
    section("folder/tables", [&] { longs({"history/length", "probes/length", "front/length"}); });
    section("result", [&] { result(); });
  }

  void result() {
    reals({"output_seconds"});
    group("quantities", [&] {
      optional_real("mesh/min_jacobian");
      optional_real("mesh/min_angle");
      size_error();
      for (const char *name : {"mesh/max_aspect_ratio", "balance_defect", "divergence"})
        optional_real(name);
    });
    groups("drawings/plots", [&] {
      reals({"time"});
      groups("panels", [&] { panel(); });
    });
    groups("drawings/front_lines", [&] {
      reals({"time"});
      polyline("points");
    });
    history();
    reals({"last_path_time", "worst_defect", "largest_term"});
    longs({"rows_seen", "keep_every"});
    std::vector<std::int64_t> labels(next_length());
    std::ranges::generate(labels, [&] { return next<std::int64_t>(); });
    make("drawings/labels", Record::Type::integers, labels);
    for (const std::int64_t label : labels)
      polyline("drawings/node_paths/" + std::to_string(label));
    items("published_names", [&](const std::string &item) { texts({item.c_str()}); });
    items("published_values", [&](const std::string &item) { optional_real(item.c_str()); });
  }

  /// From rows to columns.
  void history() {
    std::map<std::string, std::vector<double>> columns;
    const auto take = [&](Names names) {
      for (const char *name : names)
        columns[name].push_back(next<double>());
    };
    for (std::uint64_t left = next_length(); left > 0; --left) {
      take({"t", "dt", "mass", "min_jacobian", "min_angle"});
      if (next_flag())
        take({"max_size_error", "rms_size_error"});
      if (next_flag()) {
        take({"supplied"});
        next<double>(); // its scale, whose largest is stored too
      }
      if (next_flag())
        take({"divergence"});
    }
    for (const auto &[name, values] : columns)
      make("drawings/history/" + name, Record::Type::doubles, values);
  }

  void panel() {
    texts({"name", "title"});
    ints({"palette"});
    reals({"range/lower", "range/upper"});
    const std::uint64_t kind = next_length();
    make_integer("kind", static_cast<std::int64_t>(kind));
    constexpr std::array contents = {&Translator::grid_lines, &Translator::cutaway,
                                     &Translator::raster, &Translator::graph};
    expect(kind < contents.size());
    group("content", [&] { (this->*contents[kind])(); });
  }

  void polylines(const std::string &name) {
    items(name, [&](const std::string &item) { polyline(item); });
  }

  void grid_lines() {
    ints({"axes"}, 2);
    reals({"box/lower", "box/upper"}, 3);
    ints({"every"});
    polylines("lines");
    polyline("outline");
    polyline("front");
  }

  void cutaway() {
    groups("surfaces", [&] {
      ints({"normal"});
      polyline("outline");
      polylines("lines");
    });
  }

  void raster() {
    reals({"box/lower", "box/upper"}, 3);
    ints({"columns", "rows"});
    lists({"values"}, Record::Type::floats);
    polyline("contours");
    polyline("front");
  }

  void graph() {
    texts({"title"});
    for (const char *axis : {"x", "y"})
      group(axis, [&] {
        texts({"label"});
        ints({"scale"});
        reals({"range/lower", "range/upper"});
      });
    groups("curves", [&] {
      texts({"label"});
      ints({"stroke", "colour"});
      polyline("points");
    });
  }

  std::map<std::string, std::string> settings_; ///< squeezed
  int dimension_ = 0;
};

} // namespace

Records translate_format_1(const std::filesystem::path &file) {
  Translator translator(file);
  if (std::optional<Records> records = translator.search([&] { translator.checkpoint(); }))
    return *std::move(records);
  throw InputError("--resume: " + file.string() +
                   " does not hold what format 1 does; start again without --resume");
}
} // namespace kinemesh::internal
