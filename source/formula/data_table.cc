#include <kinemesh/base/error.h>
#include <kinemesh/base/point_table.h>
#include <kinemesh/base/text_file.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/formula/enclosure.h>
#include <kinemesh/formula/parts.h>

#include <boost/crc.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>

namespace kinemesh::internal {
namespace {

using Axis = std::vector<double>;

/// Rows that leave the chord by less than this part of the values are as good as smooth. Otherwise
/// a fine table of a smooth curve would make every cell rough.
constexpr double least_kink = 2e-3;

/// A box with more rows than this is taken to be rough, unseen.
constexpr std::size_t most_enclosed_rows = 4096;

/// Relative to the rows' span: rounding, or a scheme's slight overshoot.
constexpr double tolerated_excess = 1e-4;

/// The ends of a range, and the rows between them.
Axis places_in(const Axis &axis, const Interval &range) {
  Axis places = {range.lower};
  const auto end = std::ranges::lower_bound(axis, range.upper);
  for (auto row = std::ranges::upper_bound(axis, range.lower); row < end; ++row)
    places.push_back(*row);
  if (range.width() > 0)
    places.push_back(range.upper);
  return places;
}

} // namespace

DataTable::DataTable(std::string name, const std::filesystem::path &path)
    : name_(std::move(name)), text_(read_text_file(path, "table")) {
  const std::vector<std::vector<Text>> rows = read_rows(path, text_);
  if (rows.front().size() > most_arguments + 1)
    rows.front().back().refuse("a table has one to three columns of arguments, and then the value; "
                               "remove the other columns");
  axes_.resize(rows.front().size() - 1);

  std::map<Place, double> given; // by the arguments in reverse, which is the order of the values
  for (const std::vector<Text> &cells : rows) {
    Place key{};
    for (int k = 0; k < arity(); ++k)
      axes_[k].push_back(key[most_arguments - 1 - k] = read_number(cells[k]));
    if (const double value = read_number(cells.back());
        given.emplace(key, value).first->second != value)
      cells.back().refuse("an earlier row has the same arguments but another value; for a jump, "
                          "let the arguments differ slightly");
  }
  for (Axis &axis : axes_) {
    std::ranges::sort(axis);
    axis.erase(std::unique(axis.begin(), axis.end()), axis.end());
    if (axis.size() < 2)
      throw InputError(
          fmt::format("{}: column {} has only one value; an argument needs two or more",
                      path.string(), &axis - axes_.data() + 1));
  }

  for (std::size_t rest = 0; rest == 0;) {
    Place key{};
    Axis arguments;
    rest = values_.size();
    for (int k = 0; k < arity(); rest /= axes_[k++].size())
      key[most_arguments - 1 - k] = arguments.emplace_back(axes_[k][rest % axes_[k].size()]);
    if (!given.contains(key))
      throw InputError(
          fmt::format("{}: there is no row for the arguments {}; the columns before the last "
                      "must form a full grid, so add such rows, or remove a column",
                      path.string(), fmt::join(arguments, ", ")));
    if (rest == 0)
      range_.include(values_.emplace_back(given[key]));
  }
}

std::string DataTable::digest() const {
  boost::crc_32_type sum;
  for (const Axis &axis : axes_)
    sum.process_bytes(axis.data(), axis.size() * sizeof(double));
  sum.process_bytes(values_.data(), values_.size() * sizeof(double));
  return fmt::format("{:08x}", sum.checksum());
}

double DataTable::value(const Place &place, unsigned int derivatives) const {
  std::array<double, 1 << most_arguments> corners{};
  std::array<std::size_t, most_arguments> strides{};
  Place shares{};
  Place widths{};
  std::size_t first = 0;
  for (int k = 0; k < arity(); ++k) {
    const Axis &axis = axes_[k];
    const auto row = std::upper_bound(axis.begin() + 1, axis.end() - 1, place[k]) - 1;
    strides[k] = k == 0 ? 1 : strides[k - 1] * axes_[k - 1].size();
    first += strides[k] * (row - axis.begin());
    widths[k] = row[1] - row[0];
    shares[k] = (place[k] - row[0]) / widths[k];
  }
  for (int corner = 0; corner < 1 << arity(); ++corner)
    corners[corner] =
        values_[first + (corner & 1) + (corner >> 1 & 1) * strides[1] + (corner >> 2) * strides[2]];
  for (int k = arity() - 1; k >= 0; --k) {
    const double share = std::clamp(shares[k], 0.0, 1.0);
    for (int corner = 0; corner < 1 << k; ++corner) {
      const double rise = corners[corner + (1 << k)] - corners[corner];
      if ((derivatives >> k & 1U) == 0)
        corners[corner] += share * rise;
      else
        corners[corner] = share == shares[k] ? rise / widths[k] : 0;
    }
  }
  return corners[0];
}

// The extremes lie on the rows or on the sides of the box.
Enclosure DataTable::enclose(std::span<const Interval> box, unsigned int derivatives) const {
  const Enclosure rough{
      .range = derivatives == 0 ? range_ : Interval::whole(), .steepness = 2, .kinks = true};
  std::array<Axis, most_arguments> places = {Axis{0}, Axis{0}, Axis{0}};
  for (int k = 0; k < arity(); ++k)
    places[k] = places_in(axes_[k], box[k]);
  const std::size_t count = places[0].size() * places[1].size() * places[2].size();
  if (count > most_enclosed_rows)
    return rough;

  Interval range;
  std::vector<double> samples;
  samples.reserve(count);
  for (const double third : places[2])
    for (const double second : places[1])
      for (const double first : places[0])
        range.include(samples.emplace_back(value({first, second, third}, derivatives)));

  double deviation = 0;
  std::size_t stride = 1;
  for (int k = 0; k < arity(); stride *= places[k++].size()) {
    const std::size_t last = places[k].size() - 1;
    for (std::size_t n = 0; n < count; ++n) {
      const std::size_t row = n / stride % (last + 1);
      if (row == 0 || row == last)
        continue;
      const double start = samples[n - row * stride];
      const double rise = samples[n + (last - row) * stride] - start;
      const double chord = start + rise * (places[k][row] - box[k].lower) / box[k].width();
      deviation = std::max(deviation, std::isfinite(box[k].width()) ? std::abs(samples[n] - chord)
                                                                    : range_.width());
    }
  }
  if (derivatives != 0) // it is zero beyond the rows
    range.include(0.0);
  Enclosure result = deviation > least_kink * range.magnitude() ? rough : Enclosure();
  result.range = range;
  return result;
}

ExternalFunction DataTable::function(unsigned int derivatives) const {
  const std::shared_ptr<const DataTable> table = shared_from_this();
  return {.arity = arity(),
          .value =
              [table, derivatives](std::span<const double> arguments) {
                Place place{};
                std::ranges::copy(arguments, place.begin());
                return table->value(place, derivatives);
              },
          .exact_derivative =
              [table, derivatives](int argument) {
                return (derivatives >> argument & 1U) == 0
                           ? table->function(derivatives | 1U << argument)
                           : ExternalFunction{table->arity(),
                                              [](std::span<const double>) { return 0.0; }};
              },
          .enclose =
              [table, derivatives](std::span<const Interval> box) {
                return table->enclose(box, derivatives);
              },
          .table = table};
}

ExternalFunction DataTable::rows(int argument) const {
  return {.arity = 1,
          .value = [](std::span<const double> arguments) { return arguments.front(); },
          .enclose =
              [table = shared_from_this(), argument](std::span<const Interval> box) {
                const Axis &axis = table->axes_[argument];
                const auto next = std::ranges::upper_bound(axis, box.front().lower);
                return Enclosure{.range = box.front(),
                                 .kinks = next != axis.end() && *next <= box.front().upper};
              }};
}

std::optional<std::string> DataTable::excess(int argument, const Interval &values) const {
  const Axis &axis = axes_[argument];
  const double below = axis.front() - values.lower;
  const double above = values.upper - axis.back();
  if (!(std::max(below, above) > tolerated_excess * (axis.back() - axis.front())))
    return std::nullopt;
  return fmt::format(
      "the table {} is read at {:.6g}, but its {} only from {:.6g} to {:.6g}; beyond that it is "
      "taken as constant, so add rows",
      name_, below > above ? values.lower : values.upper,
      arity() == 1 ? "rows go" : fmt::format("column {} goes", argument + 1), axis.front(),
      axis.back());
}

std::vector<Formula> table_calls(const Formula &formula) {
  std::vector<Formula> calls;
  replace_parts(
      formula,
      [&](const Formula &part) {
        if (part.function() && part.function()->table)
          calls.push_back(part);
        return false;
      },
      [](const Formula &part) { return part; });
  return calls;
}

std::vector<Formula> table_rows(const Formula &formula) {
  std::vector<Formula> rows;
  for (const Formula &call : table_calls(formula))
    for (int k = 0; k < call.function()->arity; ++k)
      rows.push_back(
          Formula::call(std::make_shared<const ExternalFunction>(call.function()->table->rows(k)),
                        {call.arguments()[k]}));
  return rows;
}

} // namespace kinemesh::internal
