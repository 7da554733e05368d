#pragma once

#include <kinemesh/base/error.h>

#include <array>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

/// The public interface. All that is in kinemesh::internal may change from release to release.
namespace kinemesh {

namespace internal {
class Runtime;
class Settings;
} // namespace internal

using internal::InputError;
using internal::OutputError;

/// Entries beyond the case's dimension are zero.
using Point = std::array<double, 3>;
using Index = std::array<int, 3>;

template <int dim>
class MovingMesh; // in moving_mesh.h

/// What a case file holds: a value for each key.
class Case {
public:
  /// With the defaults. `name` stands in messages, and in the default output folder.
  explicit Case(const std::string &name);

  /// From a file, or by the name of a shipped case.
  static Case read(const std::string &path_or_name);

  /// Like --set, as in set("Time/End", 2) or set("Equation/Flux", "u^2 / 2").
  Case &set(const std::string &key, const std::string &value);
  Case &set(const std::string &key, double value);

  /// Like --define: replaces one of the case's Definitions.
  Case &redefine(const std::string &name, const std::string &formula);

  /// Lets all formulas call a function of one to five doubles, on several threads at once. Its
  /// derivatives are differences over a small part of each argument, or of `scale` if that is
  /// larger.
  template <typename Function>
  Case &define(const std::string &name, Function function, double scale = 1) {
    return define_typed(name, std::function(std::move(function)), scale);
  }

private:
  friend class Session;
  template <int dim>
  friend class MovingMesh;

  template <typename Result, typename... Arguments>
  Case &define_typed(const std::string &name, const std::function<Result(Arguments...)> &function,
                     double scale) {
    static_assert(sizeof...(Arguments) >= 1 && sizeof...(Arguments) <= 5);
    const auto unpacking = [&]<std::size_t... k>(std::index_sequence<k...>) {
      return [function](std::span<const double> values) { return function(values[k]...); };
    };
    return define_packed(name, sizeof...(Arguments),
                         unpacking(std::index_sequence_for<Arguments...>()), scale);
  }
  Case &define_packed(const std::string &name, int arity,
                      std::function<double(std::span<const double>)> function, double scale);

  /// Copies of a case share their settings until one of them is changed.
  internal::Settings &own_settings();

  std::string name_;
  std::shared_ptr<internal::Settings> settings_;
};

/// A structured mesh with a solution at its nodes, which are listed with the first index fastest.
/// The nodes of a mesh file stand in one row.
struct Grid {
  /// The place of a node in the lists.
  std::size_t number(const Index &node) const {
    return node[0] +
           (cells[0] + std::size_t{1}) * (node[1] + (cells[1] + std::size_t{1}) * node[2]);
  }

  int dimension;
  Index cells;
  std::vector<Point> positions = {};
  std::vector<double> values = {};
  std::vector<Point> gradients = {};
};

/// What to vary, as with the options of the command line. An empty list takes the default.
struct Study {
  std::vector<std::string> schemes = {};
  std::vector<std::string> movers = {};
  std::vector<std::string> cells = {}; ///< such as "32" or "64x48"
  std::vector<int> degrees = {};
  std::vector<double> steps = {};
  std::filesystem::path output = {};
  bool quiet = false;
};

/// Of an error, per unit volume: the mean, the root mean square and the largest.
struct Norms {
  double l1;
  double l2;
  double max;
};

/// The members mean what they do in summary.json.
struct Run {
  std::string scheme;
  std::string mover;
  Index cells;
  std::filesystem::path directory;
  std::optional<std::string> failure;
  long steps;
  double seconds; ///< for mesh and scheme
  std::optional<Norms> errors;
  std::optional<Norms> orders;
  std::optional<Grid> last; ///< none if the run failed; of a flow or a system, the first field
  std::map<std::string, Grid> fields = {}; ///< the same for each field, by its name
  std::map<std::string, Norms> field_errors = {};
};

/// Under MPI only the first rank gets them, and Run::last of a large mesh has every few nodes only.
struct Results {
  std::vector<Run> runs;
  std::string table; ///< as the program prints it
};

/// Starts MPI and deal.II for its own life, unless the program has. They cannot be started again.
/// Its methods are the commands of the same names, and write the same files. They throw an
/// InputError before anything has run, and an OutputError if they cannot write. A run that fails
/// says so in its result.
class Session {
public:
  /// With 0, one thread for each core.
  explicit Session(int threads = 0);
  Session(const Session &) = delete;
  Session &operator=(const Session &) = delete;
  ~Session();

  /// One simulation.
  Results run(const Case &problem, const Study &study = {}) const;

  /// Each scheme with each mover.
  Results compare(const Case &problem, const Study &study = {}) const;

  /// The same over several meshes or steps, with observed orders.
  Results converge(const Case &problem, const Study &study = {}) const;

private:
  template <int dim>
  friend class MovingMesh;

  std::unique_ptr<internal::Runtime> runtime_;
  int threads_;
};

/// Writes a feature m >= 0, in any units, for each node. Nodes gather where it is large. The grid
/// may be a coarse level of the mesh, and under MPI is one rank's part. While u is constant
/// in space the mesh stays uniform, and the function is not called.
using MonitorFunction = std::function<void(const Grid &grid, std::span<double> feature)>;

/// Changes `positions`, which are those of the grid, to where the nodes are after the step. To fit
/// the first mesh, it is called with a step of 0 until the nodes settle. A step may be rejected and
/// asked for again, so the function should remember nothing.
using MoverFunction =
    std::function<void(const Grid &grid, double time, double step, std::span<Point> positions)>;

/// Adds a choice of Mesh/Monitor/Type, or of Mesh/Mover. The name is made of small letters, digits,
/// '-' and '_', and hides a built-in one. Any other name, or one that was added before, throws an
/// InputError.
void add_monitor(const std::string &name, const std::string &description, MonitorFunction monitor);
void add_mover(const std::string &name, const std::string &description, MoverFunction mover);

/// The whole program `kinemesh`, with the monitors and movers added so far. It takes the place of a
/// Session, and returns the exit status.
int command_line_main(int argc, char **argv);

} // namespace kinemesh
