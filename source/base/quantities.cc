#include <kinemesh/base/quantities.h>

#include <algorithm>

namespace kinemesh::internal {
namespace {

std::vector<const Quantity *> &declared() {
  static std::vector<const Quantity *> quantities;
  return quantities;
}

std::optional<double> number_in(const Quantities::Value &value) {
  if (const auto *const count = std::get_if<long>(&value))
    return static_cast<double>(*count);
  const auto *const number = std::get_if<double>(&value);
  return number != nullptr ? std::optional(*number) : std::nullopt;
}

} // namespace

Quantity::Quantity(std::string path, Column table, std::string note, Column history)
    : path(std::move(path)), table(std::move(table)), note(std::move(note)),
      history(std::move(history)) {
  declared().push_back(this);
}

const std::vector<const Quantity *> &Quantity::all() {
  return declared();
}

std::vector<const Quantity *> Quantity::with(Column Quantity::*column) {
  std::vector<const Quantity *> found = all();
  std::erase_if(found,
                [&](const Quantity *quantity) { return (quantity->*column).heading.empty(); });
  std::ranges::sort(found, {}, [&](const Quantity *quantity) { return (quantity->*column).place; });
  return found;
}

void Quantities::set(const Quantity &quantity, Value value, Fold fold) {
  const auto found = std::ranges::find(entries_, &quantity, &Entry::quantity);
  (found == entries_.end() ? entries_.emplace_back() : *found) = {&quantity, std::move(value),
                                                                  fold};
}

void Quantities::fold(const Quantities &step) {
  for (const auto &[quantity, value, fold] : step.entries_) {
    const std::optional<double> so_far = (*this)[*quantity];
    if (fold != Fold::none &&
        (fold == Fold::last || !so_far || (fold == Fold::least) == (number_in(value) < so_far)))
      set(*quantity, value);
  }
}

std::optional<double> Quantities::operator[](const Quantity &quantity) const {
  const auto found = std::ranges::find(entries_, &quantity, &Entry::quantity);
  return found == entries_.end() ? std::nullopt : number_in(found->value);
}

std::optional<double> Quantities::find(std::string_view path) const {
  const auto found = std::ranges::find(Quantity::all(), path, &Quantity::path);
  return found == Quantity::all().end() ? std::nullopt : (*this)[**found];
}

} // namespace kinemesh::internal
