// Reference values from a table with the columns t, x, y, z and u. Errors are measured at its
// points.

#include <kinemesh/base/error.h>
#include <kinemesh/base/point_table.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/measure/reference.h>

#include <fmt/format.h>

#include <cmath>
#include <map>

namespace kinemesh::internal {
namespace {

const Key<std::filesystem::path> table_key(
    "Equation/Reference table", "", table_reader(),
    "For the reference 'table': a CSV file with the columns x, y, z, u and perhaps t, relative to "
    "the case file.");

/// Where reference points may lie. The margin allows for rounded numbers and curved walls.
Box room_of(const Equation &equation) {
  constexpr double margin = 0.01;
  constexpr int cells = 32;
  const Mesh mesh =
      equation.domain.initial_mesh({equation.dimension, {cells, cells, cells}}).physical();
  Box room = mesh.bounding_box();
  for (int d = 0; d < equation.dimension; ++d) {
    const double extra = equation.has_free_end() ? INFINITY : margin * room.length(d);
    room.lower[d] -= extra;
    room.upper[d] += extra;
  }
  return room;
}

/// A jump may have two values at one point, but if many points have, the rows are of several times.
bool mixes_states(const std::vector<Reference::Sample> &samples) {
  std::map<Point, double> values;
  std::size_t conflicts = 0;
  for (const Reference::Sample &sample : samples)
    conflicts += values.emplace(sample.point, sample.value).first->second != sample.value ? 1 : 0;
  return conflicts > 1 && 4 * conflicts > samples.size();
}

class TableReference : public Reference {
public:
  explicit TableReference(const Context &context) : dimension_(context.equation.dimension) {
    const Text key = context.settings.text(table_key.path);
    if (key.empty())
      key.refuse("the reference 'table' needs a file here");
    std::vector<std::string> names(axis_names.begin(), axis_names.begin() + dimension_);
    names.push_back(context.equation.field_names().front());
    const Box bounds = room_of(context.equation);
    for (const auto &cells : read_cells(context.settings[table_key], names, {"t", "time"}))
      rows_.push_back(read_row(cells, bounds));
    std::ranges::stable_sort(rows_,
                             [](const Array &a, const Array &b) { return a.front() < b.front(); });

    const double end = context.equation.end_time.value_or(context.equation.start_time);
    for (Array &row : rows_)
      if (std::isnan(row.back()) || context.equation.is_steady())
        row.back() = end;
    tolerance_ = same_time * (end - context.equation.start_time);
    if (at_time(end).empty())
      key.refuse(fmt::format("the table has no rows for the final time {}; end the run at one of "
                             "its times, or set {} = formula",
                             end, reference_key.path));
    if (mixes_states(at_time(end)))
      key.refuse(
          "the table gives its points several values of u at one time; name its column of times t");
  }

  std::optional<std::vector<Sample>> samples(double time) const override { return required(time); }

  /// For pictures, in one dimension.
  void evaluate(const Arguments &points, Offset count, double *values) override {
    const std::vector<Sample> known = required(points.t);
    if (dimension_ > 1 || known.size() < 2)
      throw NumericalError("the reference table cannot be interpolated");
    for (Offset i = 0; i < count; ++i) {
      const double x = points.x[0][i];
      const auto above = std::partition_point(known.begin() + 1, known.end() - 1,
                                              [&](const Sample &s) { return s.point[0] < x; });
      const auto below = above - 1;
      values[i] = std::lerp(
          below->value, above->value,
          std::clamp((x - below->point[0]) / (above->point[0] - below->point[0]), 0.0, 1.0));
    }
  }

private:
  Array read_row(const std::vector<std::optional<Text>> &cells, const Box &bounds) const {
    Array row;
    for (int column = 0; column <= dimension_; ++column)
      row.push_back(read_number(cells[column].value()));
    for (int d = 0; d < dimension_; ++d)
      if (row[d] < bounds.lower[d] || row[d] > bounds.upper[d])
        cells[d].value().refuse(
            "this point lies outside the domain; remove its row, or check the units");
    const std::optional<Text> &time = cells[dimension_ + 1] ? cells[dimension_ + 1] : cells.back();
    row.push_back(time ? read_number(*time) : NAN);
    return row;
  }

  /// In one dimension the weights are the trapezoidal rule's, so that clustered points do not count
  /// more.
  std::vector<Sample> at_time(double time) const {
    std::vector<Sample> found;
    for (const Array &row : rows_)
      if (std::abs(row.back() - time) <= tolerance_) {
        found.push_back({{}, row[dimension_], 1});
        std::copy_n(row.begin(), dimension_, found.back().point.begin());
      }
    if (dimension_ == 1 && !found.empty() && found.back().point[0] > found.front().point[0])
      for (std::size_t k = 0; k < found.size(); ++k)
        found[k].weight =
            found[std::min(k + 1, found.size() - 1)].point[0] - found[k > 0 ? k - 1 : 0].point[0];
    return found;
  }

  std::vector<Sample> required(double time) const {
    std::vector<Sample> found = at_time(time);
    if (found.empty())
      throw NumericalError(fmt::format("the reference table has no rows for t = {:.6g}", time));
    return found;
  }

  int dimension_;
  std::vector<Array> rows_; ///< the coordinates, u and t
  double tolerance_ = 0;
};

const Registration<Reference, TableReference>
    registration("table", "the values in the file Equation/Reference table");

} // namespace
} // namespace kinemesh::internal
