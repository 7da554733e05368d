#include <kinemesh/base/ranks.h>
#include <kinemesh/grid/archive.h>

namespace kinemesh::internal {

void Archive::group(const std::string &name, FunctionRef<void()> body) {
  const std::string outer = std::exchange(prefix_, prefix_ + name + "/");
  body();
  prefix_ = outer;
}

void Archive::section(const std::string &name, Keeper keeper, FunctionRef<void()> body) {
  if (keeper == Keeper::first_rank ? ranks::is_first() : has_same_ranks() && has(name))
    group(name, body);
}

void Archive::take(const std::string &name, std::vector<std::array<double, 2>> &points) {
  Array flat;
  for (const auto &point : points)
    flat.insert(flat.end(), point.begin(), point.end());
  take(name, flat);
  points.resize(flat.size() / 2);
  for (std::size_t k = 0; k < points.size(); ++k)
    points[k] = {flat[2 * k], flat[2 * k + 1]};
}

void Archive::take(const std::string &name, Quantities &quantities) {
  for (const Quantity *quantity : Quantity::all()) {
    std::optional<double> value = quantities[*quantity];
    take(name + "/" + quantity->path, value);
    if (value && is_loading())
      quantities.set(*quantity, *value, Fold::none);
  }
}

} // namespace kinemesh::internal
