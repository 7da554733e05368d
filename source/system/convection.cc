#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/system/convection.h>

namespace kinemesh::internal {
namespace {

/// Each may put more nodes in trouble. After these, all faces are of low order.
constexpr int most_repairs = 6;

/// The four states of a face. They take the variables of the fields' derivatives, which explicit
/// fluxes do not use. A state has at most two entries for each field.
enum Place { left_node, left_side, right_side, right_node, place_count };

Variable variable_at(Place place, std::size_t entry) {
  const int number = static_cast<int>(entry);
  return of_field(number % max_fields,
                  static_cast<Variable>(static_cast<int>(Variable::u_x) + place +
                                        place_count * (number / max_fields)));
}

Formulas state_at(Place place, std::size_t size) {
  Formulas state(size);
  for (std::size_t k = 0; k < size; ++k)
    state[k] = variable_at(place, k);
  return state;
}

Face face_of(const SystemEquation &equation) {
  const std::size_t size = equation.law.state.size();
  return {state_at(left_node, size),           state_at(left_side, size),
          state_at(right_side, size),          state_at(right_node, size),
          EdgeMesh::areas(equation.dimension), EdgeMesh::sweep()};
}

/// The state behind a wall: the data where there are any, the mirror image at a solid wall, and
/// else a copy.
Formulas state_behind(const SystemEquation &equation, const Wall &wall, const Face &face) {
  Formulas outer = face.left;
  for (int k = 0; k < equation.field_count(); ++k)
    if (const BoundaryCondition &condition = equation.components[k].boundary[wall.number()];
        condition.kind == BoundaryKind::value)
      outer[k] = condition.data.formula;
  if (equation.law.bed)
    outer.back() = outer.back() + (outer.front() - face.left.front());
  if (equation.components.front().boundary[wall.number()].kind != BoundaryKind::reflecting)
    return outer;
  Formulas velocity;
  for (const int k : equation.velocity_fields)
    velocity.push_back(outer[k]);
  const Formula approach = (dot(velocity, face.area) - face.sweep) / dot(face.area, face.area);
  for (int d = 0; d < equation.dimension; ++d)
    outer[equation.velocity_fields[d]] = velocity[d] - 2 * approach * face.area[d];
  return outer;
}

} // namespace

SystemFluxes::SystemFluxes(const SystemEquation &equation, const EdgeMesh &mesh)
    : equation_(equation), mesh_(mesh), block_(mesh.mesh().block),
      count_(static_cast<int>(equation.law.conserved.size())), low_(mesh.edges().size()),
      high_(low_), to_state_(equation.law.state), rusanov_(compile(Riemann::rusanov)),
      source_(equation.law.source), positive_(equation.law.positive),
      needs_positions_(
          std::ranges::any_of(equation.law.flux(face_of(equation), Riemann::rusanov).out,
                              &Formula::depends_on_position)),
      wall_fluxes_(mesh.walls().size()),
      middles_(needs_positions_ ? block_.make_vector_array() : VectorArray()),
      scratch_(block_.make_array()) {
  for (const EdgeMesh::WallFaces &faces : mesh.walls())
    on_walls_.push_back(compile_wall(faces.wall));
}

NodeFormulas SystemFluxes::compile(Riemann kind) const {
  auto [all, in, speed] = equation_.law.flux(face_of(equation_), kind);
  all.insert(all.end(), in.begin(), in.end());
  all.push_back(speed);
  return NodeFormulas(all);
}

NodeFormulas SystemFluxes::compile_wall(const Wall &wall) const {
  Face face = face_of(equation_);
  face.left = face.left_node;
  face.right = face.right_node = state_behind(equation_, wall, face);
  auto [out, in, speed] = equation_.law.flux(face, Riemann::upwind);
  for (int k = 0; k < equation_.field_count(); ++k)
    if (equation_.components[k].boundary[wall.number()].kind == BoundaryKind::flux)
      out[k] = 0; // the stiff terms have its data
  out.push_back(speed);
  return NodeFormulas(out);
}

const Arrays &SystemFluxes::find_state(const Array &u) {
  Bindings bindings(time_);
  bindings.bind_positions(mesh_.mesh().x);
  bindings.bind_fields(u, block_.size());
  to_state_.evaluate(bindings, block_, block_.node_range(), state_);
  return state_;
}

void SystemFluxes::evaluate(const NodeFormulas &flux, std::size_t set, Fluxes &result,
                            const Arrays *left, const Arrays *right) {
  const EdgeMesh::Edges &edges = mesh_.edges()[set];
  Bindings bindings(time_);
  for (std::size_t k = 0; k < state_.size(); ++k) {
    const double *const nodes = state_[k].data();
    bindings.bind(variable_at(left_node, k), nodes);
    bindings.bind(variable_at(left_side, k), left != nullptr ? (*left)[k].data() : nodes);
    bindings.bind(variable_at(right_side, k),
                  right != nullptr ? (*right)[k].data() : nodes + edges.shift);
    bindings.bind(variable_at(right_node, k), nodes + edges.shift);
  }
  for (int d = 0; d < block_.dimension(); ++d) {
    bindings.bind(EdgeMesh::area(d), edges.area[d].data());
    if (needs_positions_)
      for_each(block_, edges.range,
               [middle = middles_[d].data(), x = mesh_.mesh().x[d].data(),
                s = edges.shift](Offset i) { middle[i] = 0.5 * (x[i] + x[i + s]); });
  }
  bindings.bind_positions(middles_);
  bindings.bind(EdgeMesh::sweep(), edges.sweep.data());
  flux.evaluate(bindings, block_, edges.range, result);
}

void SystemFluxes::find_low_order() {
  for (std::size_t set = 0; set < low_.size() && !has_low_order_; ++set)
    evaluate(rusanov_, set, low_[set]);
  has_low_order_ = true;
}

void SystemFluxes::find_wall_fluxes() {
  std::vector<const double *> fields(state_.size());
  std::ranges::transform(state_, fields.begin(), [](const Array &values) { return values.data(); });
  for (std::size_t w = 0; w < wall_fluxes_.size(); ++w) {
    const EdgeMesh::WallFaces &faces = mesh_.walls()[w];
    if (block_.is_cut(faces.wall))
      continue;
    Bindings bindings(time_);
    mesh_.gather(faces, fields, packed_, bindings);
    for (std::size_t k = 0; k < fields.size(); ++k)
      bindings.bind(variable_at(left_node, k), packed_[k].data());
    on_walls_[w].evaluate(bindings, std::ssize(faces.nodes), wall_fluxes_[w]);
  }
}

void SystemFluxes::add_up(const std::vector<Fluxes> &fluxes, Array &rate) const {
  rate.resize(count_ * block_.size());
  fill(rate, 0);
  for (int k = 0; k < count_; ++k) {
    double *const own = &rate[k * block_.size()];
    for (std::size_t set = 0; set < fluxes.size(); ++set) {
      const EdgeMesh::Edges &edges = mesh_.edges()[set];
      for_each(block_, edges.range,
               [own, out = fluxes[set][k].data()](Offset i) { own[i] -= out[i]; });
      for_each(block_, edges.range,
               [next = own + edges.shift, in = fluxes[set][count_ + k].data()](Offset i) {
                 next[i] += in[i];
               });
    }
    for (std::size_t w = 0; w < wall_fluxes_.size(); ++w)
      for (std::size_t n = 0; !wall_fluxes_[w].empty() && n < wall_fluxes_[w][k].size(); ++n)
        own[mesh_.walls()[w].nodes[n]] -= wall_fluxes_[w][k][n];
  }
}

void SystemFluxes::take_euler_step(const Array &u, const Array &rate, Array &result) const {
  result.resize(u.size());
  for (Offset first = 0; first < std::ssize(u); first += block_.size())
    for_each(block_, block_.node_range(),
             [dt = step_, to = &result[first], u = &u[first], rate = &rate[first],
              v = mesh_.volumes().data(), growth = mesh_.growth().data()](Offset i) {
               to[i] = (v[i] * u[i] + dt * rate[i]) / (v[i] + growth[i]);
             });
}

void SystemFluxes::repair(const Array &u, Array &rate) {
  Array &flags = scratch_;
  fill(flags, 0);
  for (int round = 1; round <= most_repairs; ++round) {
    take_euler_step(u, rate, trial_);
    Bindings bindings(time_);
    bindings.bind_positions(mesh_.mesh().x);
    bindings.bind_fields(trial_, block_.size());
    to_state_.evaluate(bindings, block_, block_.node_range(), trial_state_);
    if (!positive_.flag_breaches(mesh_.mesh(), trial_state_, time_, flags))
      return;
    if (round == most_repairs)
      fill(flags, 1);
    share_overlap(block_, flags);
    find_low_order();
    for (std::size_t set = 0; set < high_.size(); ++set)
      for (std::size_t k = 0; k < high_[set].size(); ++k)
        for_each(block_, mesh_.edges()[set].range,
                 [flag = flags.data(), s = mesh_.edges()[set].shift, low = low_[set][k].data(),
                  high = high_[set][k].data()](Offset i) {
                   const double fallback = low[i];
                   high[i] = flag[i] + flag[i + s] > 0 ? fallback : high[i];
                 });
    add_up(high_, rate);
  }
}

void SystemFluxes::add_sources(Array &rate) {
  Bindings bindings(time_);
  bindings.bind_positions(mesh_.mesh().x);
  bindings.bind_fields(state_);
  source_.evaluate(bindings, block_, block_.node_range(), trial_state_);
  for (int k = 0; k < count_; ++k)
    for_each(block_, block_.node_range(),
             [rate = &rate[k * block_.size()], source = trial_state_[k].data(),
              v = mesh_.volumes().data()](Offset i) { rate[i] += v[i] * source[i]; });
}

// A box on a wall is half as thick, but its value is of first order there, and stable up to twice
// the Courant number. So the wall's face counts only as far as the data bring faster waves.
double SystemFluxes::crossing_rate() {
  fill(scratch_, 0);
  for (std::size_t set = 0; set < high_.size(); ++set)
    for (const Offset shift : {Offset{0}, mesh_.edges()[set].shift})
      for_each(block_, mesh_.edges()[set].range,
               [total = scratch_.data() + shift, speed = high_[set].back().data()](Offset i) {
                 total[i] += speed[i];
               });
  for (std::size_t w = 0; w < wall_fluxes_.size(); ++w)
    for (std::size_t n = 0; !wall_fluxes_[w].empty() && n < wall_fluxes_[w].back().size(); ++n) {
      double &total = scratch_[mesh_.walls()[w].nodes[n]];
      total = std::max(total, wall_fluxes_[w].back()[n]);
    }
  return 0.5 * maximum(block_, block_.node_range(),
                       [total = scratch_.data(), v = mesh_.volumes().data()](Offset i) {
                         return total[i] / v[i];
                       });
}

double SystemFluxes::find_rate(double time, double step, const Array &u, Array &rate) {
  time_ = time;
  step_ = step;
  has_low_order_ = false;
  find_state(u);
  find_wall_fluxes();
  sharpen(u);
  add_up(high_, rate);
  if (!equation_.law.positive.empty())
    repair(u, rate);
  if (!equation_.law.source.empty())
    add_sources(rate);
  return crossing_rate();
}

} // namespace kinemesh::internal
