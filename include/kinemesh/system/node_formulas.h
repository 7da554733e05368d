#pragma once

#include <kinemesh/system/law.h>

namespace kinemesh::internal {

using Arrays = std::vector<Array>;

/// The arrays that stand for the variables of some formulas.
struct Bindings {
  explicit Bindings(double time) : time(time) {}

  void bind(Variable variable, const double *values) {
    arrays[static_cast<int>(variable)] = values;
  }
  void bind_positions(const VectorArray &x);

  /// The first fields, from arrays of their own or from one that holds them in turn.
  void bind_fields(const Arrays &fields);
  void bind_fields(const Array &fields, Offset size);

  double time;
  std::array<const double *, variable_count> arrays{};
};

/// Evaluates formulas on whole arrays, with no check of the results.
class NodeFormulas {
public:
  explicit NodeFormulas(const Formulas &formulas) : evaluator_(formulas), count_(formulas.size()) {}

  /// From the first node of a range to its last. Those between its rows get values of no meaning.
  /// The results are given their sizes if they lack them.
  void evaluate(const Bindings &bindings, const Block &block, const Range &range,
                Arrays &results) const;

  /// On the first entries of any arrays.
  void evaluate(const Bindings &bindings, Offset count, Arrays &results) const;

private:
  void run(const Bindings &bindings, Offset first, Offset end, Offset size, Arrays &results) const;

  Evaluator evaluator_;
  std::size_t count_;
};

/// Tests requirements at the nodes. All ranks must call its methods together.
class Requirements {
public:
  explicit Requirements(std::vector<Requirement> list);

  struct Breach {
    const Requirement &requirement;
    std::string place;
  };

  std::optional<Breach> first_breach(const Mesh &mesh, const Arrays &state, double time);

  /// Throws a NumericalError for that.
  void enforce(const Mesh &mesh, const Arrays &state, double time);

  /// Sets the flag of each node that fails one to 1, and returns whether any does.
  bool flag_breaches(const Mesh &mesh, const Arrays &state, double time, Array &flags);

private:
  void evaluate(const Mesh &mesh, const Arrays &state, double time);

  /// The least value that is allowed, if any node has a lower one or none.
  std::optional<double> missed_floor(const Block &block, std::size_t k) const;

  std::vector<Requirement> list_;
  NodeFormulas formulas_;
  Arrays values_;
};

} // namespace kinemesh::internal
