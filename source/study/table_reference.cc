// Reference values from a table with the columns t, x, y, z and u. Errors are measured at its
// points.

#include <kinemesh/base/error.h>
#include <kinemesh/input/point_table.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/study/reference.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::filesystem::path> table_key(
    "Equation/Reference table", "", table_reader(),
    "For the reference 'table': a CSV file with the columns x, y, z, u and perhaps t, relative to "
    "the case file.");

class TableReference : public Reference {
public:
  explicit TableReference(const Context &context) : dimension_(context.problem.dimension) {
    const Text key = context.settings.text(table_key.path);
    if (key.empty())
      key.refuse("the reference 'table' needs a file here");
    std::vector<std::string> names(axis_names.begin(), axis_names.begin() + dimension_);
    names.emplace_back("u");
    rows_ = read_columns(context.settings[table_key], names, {"t"});
    std::sort(rows_.begin(), rows_.end(),
              [](const Array &a, const Array &b) { return a.front() < b.front(); });

    const double end = context.problem.end_time.value_or(context.problem.start_time);
    for (Array &row : rows_)
      if (std::isnan(row.back()) || context.problem.is_steady())
        row.back() = end;
    tolerance_ = same_time * (end - context.problem.start_time);
    if (at_time(end).empty())
      key.refuse(fmt::format("the table has no rows for the final time {}; end the run at one of "
                             "its times, or set {} = formula",
                             end, reference_key.path));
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
