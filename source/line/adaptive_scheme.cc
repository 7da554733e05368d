
#include <kinemesh/grid/exchange.h>
#include <kinemesh/line/adaptive_scheme.h>

namespace kinemesh::internal {
namespace {

/// After an automatic step, in which a shock may swallow many nodes. A fixed step gets one, as in
/// the paper.
constexpr int most_reinsertions = 20;

/// Each node that hits a shock is a kink in time, and where one has, more will follow.
constexpr int rough_spell = 8;

} // namespace

// A balance reaches the velocities of the next nodes, and through them the nodes after those.
AdaptiveScheme::AdaptiveScheme(const Context &context, int degree)
    : LineScheme(context, degree, 1 + degree, 2 * (1 + degree) + 1, sdirk4), degree_(degree),
      law_(dynamic_cast<VelocityLaw *>(context.mover)), line_{{},
                                                              Array(layout.cells + 1),
                                                              Array(layout.cells * degree + 1)},
      node_values_(line_.v), u_rate_(line_.u), balance_(line_.u), next_label_(layout.cells + 1) {
  labels.resize(layout.cells + 1);
  std::iota(labels.begin(), labels.end(), 0);
  for (int point = 0; point <= layout.cells * degree; ++point)
    places_.push_back(layout.at(point / degree, 1 + point % degree));
}

Scheme::Support AdaptiveScheme::support(const std::string &family) {
  return {.family = family,
          .couplings = {Coupling::none, Coupling::velocity_law},
          .has_degree = family == "fe",
          .features = {Feature::nonlinear_wall},
          .preference = [](const Context &) { return 0; },

          .bytes_per_cell = [](int, int degree) { return 8.0 * (1 + degree) * (6 * degree + 29); }};
}

void AdaptiveScheme::show(double, const Array &y, Array &u) {
  for (std::size_t point = 0; point < places_.size(); ++point)
    u[point] = y[places_[point]];
}

void AdaptiveScheme::unpack(const Array &y) {
  has_content_ = nullptr;
  positions(y, line_.x);
  show(0, y, line_.u);
  for (int node = 0; node <= layout.cells; ++node)
    node_values_[node] = line_.u[node * degree_];
}

void AdaptiveScheme::initialise(double time, Array &y, std::vector<bool> &algebraic) {
  const int last = layout.cells * degree_;
  for (int point = 0; point <= last; ++point) {
    const int cell = std::min(point / degree_, layout.cells - 1);
    const double x = std::lerp(y[layout.at(cell)], y[layout.at(cell + 1)],
                               static_cast<double>(point) / degree_ - cell);
    y[places_[point]] = terms.initial(x, time, 0);
  }
  for (const LineTerms::End &end : terms.ends)
    if (end.kind == BoundaryKind::value || end.kind == BoundaryKind::free) {
      const int node = node_at(end);
      y[layout.at(node, 1)] = end.data(y[layout.at(node)], time, 0);
      algebraic[layout.at(node, 1)] = true;
    }
  std::fill(algebraic.begin() + places_[last] + 1, algebraic.end(),
            true); // the last node has no next cell
}

void AdaptiveScheme::measure_scales(const Array &y, Array &scales) {
  unpack(y);
  const auto [lowest, highest] = std::ranges::minmax_element(line_.u);
  const double size = std::max(*highest - *lowest, 1e-3 * std::abs(*highest));
  std::ranges::fill(scales, size > 0 ? size : 1);
}

void AdaptiveScheme::append_content(const Array &y, Array &content) {
  unpack(y);
  has_content_ = &y;
  content.resize(y.size() + line_.u.size());
  masses(line_, &content[y.size()]);
}

double AdaptiveScheme::total_mass(const Line &line) {
  masses(line, balance_.data());
  return std::accumulate(balance_.begin(), balance_.end(), 0.0);
}

void AdaptiveScheme::report(Quantities &quantities) {
  unpack(state());
  quantities.set(reported::mass, total_mass(line_), Fold::none);
}

// At a free end u = 0, and the end's own balance gives its velocity. That is equation (36) of
// Mazhukin et al.; it keeps the mass from leaving.
void AdaptiveScheme::residual(double time, const Array &y, const Array &rate, Array &result) {
  if (std::exchange(has_content_, nullptr) != &y)
    unpack(y);
  show(time, rate, u_rate_);
  if (law_ != nullptr)
    law_->velocities(line_.x, time, node_values_, line_.v);
  for (const LineTerms::End &end : terms.ends)
    if (const int node = node_at(end); end.kind == BoundaryKind::free)
      line_.v[node] = rate[layout.at(node)];

  std::copy(rate.begin() + layout.size(), rate.end(), balance_.begin());
  add_terms(time, line_, u_rate_, balance_);
  std::copy(y.begin() + places_.back(), y.end(), result.begin() + places_.back());
  for (int node = 0; node <= layout.cells; ++node)
    result[layout.at(node)] = rate[layout.at(node)] - line_.v[node];
  for (std::size_t point = 0; point < places_.size(); ++point)
    result[places_[point]] = balance_[point];

  for (const LineTerms::End &end : terms.ends) {
    const int node = node_at(end);
    const double x = line_.x[node];
    const double u = node_values_[node];
    double &own = result[layout.at(node, 1)];
    if (end.kind == BoundaryKind::free)
      result[layout.at(node)] = own + end.outward * terms.flux(x, time, 0);
    if (end.kind == BoundaryKind::free || end.kind == BoundaryKind::value)
      own = u - end.data(x, time, u);
    else
      own += end.outward * terms.wall_flux(end, x, time, u);
  }
}

void AdaptiveScheme::finish(Array &y) {
  pending_.clear();
  while (law_ != nullptr &&
         std::ssize(pending_) < (has_automatic_steps() ? most_reinsertions : 1)) {
    unpack(y);
    const std::optional<Reinsertion> move = law_->reinsertion(line_.x, time(), node_values_);
    if (!move)
      return;
    reinsert(*move, y);
    pending_.push_back(*move);
  }
}

void AdaptiveScheme::reinsert(const Reinsertion &move, Array &y) {
  const Array old = line_.x;
  const double old_mass = total_mass(line_);
  Field u("u", degree_, Block(1, Index{layout.cells * degree_}, 0));
  u.values = line_.u;
  Array x = old;
  x.insert(x.begin() + move.split_cell + 1,
           0.5 * (old[move.split_cell] + old[move.split_cell + 1]));
  x.erase(std::ranges::find(x, old[move.removed_node]));

  for (int point = 0, cell = 0; point < layout.cells * degree_; ++point) {
    const int node = point / degree_;
    const double place =
        std::lerp(x[node], x[node + 1], static_cast<double>(point % degree_) / degree_);
    while (old[cell + 1] <= place)
      ++cell;
    y[layout.at(node)] = x[node];
    y[places_[point]] = u.value({{cell}, {(place - old[cell]) / (old[cell + 1] - old[cell])}});
  }

  // Taking the node out has cut a corner off the graph. Its neighbours make up for that mass, or a
  // shock would drift by a part of its width each time.
  unpack(y);
  const double lost = old_mass - total_mass(line_);
  std::ranges::fill(line_.u, 0);
  for (const int side : {-1, 1}) {
    const auto node = std::ranges::find(x, old[move.removed_node + side]) - x.begin();
    for (int k = 1 - degree_; k < degree_ && node > 0 && node < layout.cells; ++k)
      line_.u[node * degree_ + k] += 1 - std::abs(k) / static_cast<double>(degree_);
  }
  const double height = lost / total_mass(line_);
  for (int point = 0; point < layout.cells * degree_; ++point)
    y[places_[point]] += height * line_.u[point];
}

void AdaptiveScheme::accept() {
  LineScheme::accept();
  rough_steps_ = pending_.empty() ? std::max(0, rough_steps_ - 1) : rough_spell;
  for (const Reinsertion &move : pending_) {
    const long removed = labels[move.removed_node];
    labels.insert(labels.begin() + move.split_cell + 1, next_label_++);
    std::erase(labels, removed);
  }
}

} // namespace kinemesh::internal
