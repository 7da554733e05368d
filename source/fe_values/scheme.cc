// The scheme dealii: the elements of `fe`, on deal.II's own triangulation, mapping and assembly. It
// is the reference for the faster schemes, and the only one for curved cells, locally refined
// meshes and those from a file.
#include "refinement.h"
#include "weak_form.h"

#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/stage_iteration.h>
#include <kinemesh/scheme/time_order.h>
#include <kinemesh/time/first_step.h>

namespace kinemesh::internal::fe_values {

namespace {

/// The nodes that start on an interior Dirichlet line.
std::vector<Offset> held_nodes(const Equation &equation, const Block &base,
                               std::span<const CellPoint> points) {
  std::vector<Offset> nodes;
  if (!equation.interior)
    return nodes;
  const Mesh rest = equation.domain.initial_mesh(base).flat;
  for (Offset node = 0; node < std::ssize(points); ++node)
    if (equation.interior->holds(base, position(rest, points[node])))
      nodes.push_back(node);
  return nodes;
}

template <int dim>
std::unique_ptr<ElementStorage> make_storage(const Equation &equation,
                                             const ElementSpace<dim> &space) {
  if (!ElementStorage::is_needed(equation))
    return nullptr;
  std::vector<ElementStorage::Face> faces;
  for (std::size_t number = 0; number < space.cells().size(); ++number)
    for (const Wall &side : walls(dim))
      if (const auto &cell = space.cells()[number]; cell->at_boundary(side.number()))
        faces.push_back({number, side, space.forest().wall(cell, side.number())});
  const Topology &topology = *space.block().topology();
  return std::make_unique<ElementStorage>(
      equation, topology.degree, std::vector<Offset>(topology.nodes.begin(), topology.nodes.end()),
      std::move(faces));
}

/// The equations in space, until the cells are refined or coarsened.
template <int dim>
class Discrete : public Operator {
public:
  /// At rest on a mesh.
  Discrete(const Equation &equation, const ElementSpace<dim> &space, const Mesh &flat, double time,
           LinearSystem::Solver &solver)
      : planar_(equation.planar()), space_(space), cells_(equation.domain, space),
        dirichlet_(equation, space.block(),
                   held_nodes(equation, space.forest().block(), space.points()),
                   space.forest().block().whole_cells(),
                   [&](Offset node) {
                     const auto &[cell, local] = space.points()[node];
                     return Point{cell[0] + local[0], cell[1] + local[1], cell[2] + local[2]};
                   }),
        system_(space, {dirichlet_.nodes()}, solver), storage_(make_storage(equation, space)),
        form_(planar_, space, cells_.now().cells.mapping(), storage_.get()),
        iteration_(StageIteration::Terms::all_of(equation.scalar())) {
    rest_on(flat, time);
  }

  /// At the start of a step, or at its last stage.
  const typename MovingCells<dim>::Placed &mesh() const { return cells_.now(); }
  const std::vector<Offset> &fixed() const { return dirichlet_.nodes(); }
  double mass(const Array &u) {
    double total = storage_ ? 0 : cells_.integral(u);
    for (std::size_t cell = 0; cell < space_.cells().size() && storage_; ++cell)
      total += storage_->integral(cell, u);
    return ranks::sum(total);
  }

  void rest_on(const Mesh &flat, double time) {
    cells_.rest_on(flat, time);
    if (storage_)
      storage_->rest_on(mesh().nodes);
  }

  /// `end` is read only if the step moves the mesh.
  void begin(const Step &step, const Mesh &end) {
    step_ = &step;
    cells_.begin(step, end);
    system_.renew_preconditioner();
    if (storage_)
      storage_->move(cells_.start().nodes, cells_.end().nodes, step.time,
                     step.moves() ? step.size : 0);
    if (storage_)
      form_.rest();
    else
      form_.move(cells_);
  }

  void accept() { cells_.accept(); }
  void roll_back() { cells_.roll_back(); }

  void take_first_stage(const Stage &stage, Array &u) override {
    cells_.go_to(0);
    ranks::together([&] { form_.take_first_stage(stage, u); });
  }

  void impose(double time, Array &u) {
    dirichlet_.impose(mesh().nodes, time, u);
    space_.constrain(u);
  }

  void solve(const Stage &stage, Array &u) override {
    cells_.go_to(stage.fraction);
    impose(stage.time, u);
    const auto evaluate = [&](Jacobian jacobian, int iteration) {
      system_.clear(jacobian);
      form_.assemble(stage, u, iteration, system_);
      return system_.finish();
    };
    const auto correct = [&](double tolerance, double damping) {
      const Array correction = system_.solve(tolerance);
      const bool follows =
          stage.inverse_step > 0 && planar_.scalar().capacity.depends_on(Variable::u);
      Array before = follows ? u : Array();
      add(u, -damping, correction);
      const double size = largest_magnitude(space_.block(), correction);
      if (!follows)
        return size;
      storage_->contents().follow(before, u);
      u = space_.to_array(space_.to_vector(u));
      space_.constrain(u);
      add(before, -1, u);
      return std::max(size, largest_magnitude(space_.block(), before));
    };
    iteration_.solve(*step_, space_.block(), u, {evaluate, correct});
  }

private:
  Equation planar_;
  const ElementSpace<dim> &space_;
  MovingCells<dim> cells_;
  DirichletData dirichlet_;
  LinearSystem system_;
  std::unique_ptr<ElementStorage> storage_; ///< null unless it is needed
  WeakForm<dim> form_;
  StageIteration iteration_;
  const Step *step_ = nullptr;
};

template <int dim>
class DealII : public Scheme {
public:
  explicit DealII(const Context &context)
      : context_(context), equation_(context.equation), base_(context.mesh.block),
        degree_(context.settings[degree_key]), method_(method_for_elements(context)),
        refinement_(context.settings, equation_), solver_(context.settings, equation_),
        estimator_(context.settings, base_, degree_, {}),
        accepted_{base_.topology() != nullptr ? Field("u", 1, base_)
                                              : Field("u", degree_, base_.subdivided(degree_))},
        attempted_(accepted_) {}

  // A feature that the first mesh barely sees may take more rounds than there are levels.
  double start(double time) override {
    plant();
    discretise(accepted_flat());
    const CoefficientEvaluator initial({equation_.scalar().initial}, dim);
    for (int round = 0;; ++round) {
      u_ = space_->block().make_array();
      initial.evaluate(discrete_->mesh().nodes, space_->block().node_range(), time, nullptr,
                       std::array{u_.data()});
      if (refinement_.levels() == 0 && base_.topology() == nullptr)
        add_missing_mass(time);
      discrete_->impose(time, u_);
      if (equation_.is_steady() || round == 2 * refinement_.levels() || !refine(accepted_flat()))
        break;
    }
    show(u_, accepted_);
    return std::ldexp(first_step_for(equation_, context_.mesh, accepted_.on_base, time),
                      -refinement_.levels());
  }

  StepAdvice attempt(const Step &step) override {
    end_ = &step.end;
    is_in_time_ = !step.is_steady();
    const Mesh &flat = step.end_in_box != nullptr ? *step.end_in_box : accepted_flat();
    if (step.is_steady()) {
      solve_steady(step, flat);
      show(next_, attempted_);
      return {};
    }

    if (refinement_.is_due())
      refine(accepted_flat());
    discrete_->begin(step, flat);
    next_.resize(u_.size());
    stepper_.attempt(method_, *discrete_, step, u_, next_);
    show(next_, attempted_);
    return StepAdvice().with(step.size, estimator_.estimate(method_, stepper_, u_, next_));
  }

  void accept() override {
    u_.swap(next_);
    std::swap(accepted_, attempted_);
    discrete_->accept();
    if (!is_in_time_)
      return;
    refinement_.count_step();
    summed_unknowns_ += static_cast<double>(accepted_.unknowns);
    ++steps_;
  }

  Solution solution(Which which) const override {
    const Shown &shown = which == Which::accepted ? accepted_ : attempted_;
    return {.mesh = which == Which::accepted ? context_.mesh : *end_,
            .fields = {&shown.on_base, 1},
            .detail = shown.detail};
  }

  void report(Quantities &quantities) override {
    unknown_count_ = accepted_.unknowns;
    quantities.set(reported::mass, accepted_.mass, Fold::none);
    quantities.set(reported::mean_unknowns, steps_ > 0 && !equation_.is_steady()
                                                ? summed_unknowns_ / static_cast<double>(steps_)
                                                : static_cast<double>(accepted_.unknowns));
    quantities.set(reported::max_unknowns, most_unknowns_);
    solver_.statistics.report(quantities);
    if (method_.order > 2)
      quantities.set(reported::time_order, long{method_.order});
  }

  void keep(Archive &archive) override {
    if (archive.is_loading())
      plant();
    space_->keep(archive, u_);
    archive("solver", solver_, "estimator", estimator_, "refinement", refinement_,
            "summed_unknowns", summed_unknowns_, "steps", steps_);
    if (archive.is_loading()) {
      discretise(accepted_flat());
      show(u_, accepted_);
    }
    archive("most_unknowns", most_unknowns_);
  }

private:
  /// A state as others see it. It outlasts a refinement.
  struct Shown {
    Field on_base;
    std::shared_ptr<const Snapshot> detail = nullptr;
    double mass = 0;
    long unknowns = 0;
  };

  const Mesh &accepted_flat() const {
    return context_.nodes != nullptr ? context_.nodes->flat : context_.mesh;
  }

  double accepted_time() const {
    return context_.nodes != nullptr ? context_.nodes->time : equation_.start_time;
  }

  /// What the initial value gains on the lattice, where it is integrated over rough cells.
  void add_missing_mass(double time) {
    Field gains = accepted_.on_base;
    Mesh support(gains.support);
    place_support_points(context_.mesh, support);
    Array points = gains.values;
    InitialData(equation_, gains.support).sample(support, time, points);
    SubcellInitialValue(equation_, gains.support)
        .sample(context_.mesh, support, time, SubcellInitialValue::Features::all, gains.values);
    add(gains.values, -1, points);
    if (largest_magnitude(gains.support, gains.values) == 0)
      return;
    std::vector<Point> places(u_.size());
    for (Offset node = 0; node < std::ssize(places); ++node)
      places[node] = discrete_->mesh().nodes.node(node);
    add(u_, 1, FieldSampler(context_.mesh).values(gains, places, Outside::nearest));
  }

  void plant() {
    discrete_.reset();
    space_.emplace(equation_, base_, degree_);
  }

  void discretise(const Mesh &flat) {
    discrete_.emplace(equation_, *space_, flat, accepted_time(), solver_);
    estimator_.change_mesh(space_->block(), discrete_->fixed(),
                           base_.most_whole_cells() << refinement_.levels());
  }

  /// Fits the cells to u, and returns whether any has changed.
  bool refine(const Mesh &flat) {
    discrete_->roll_back();
    if (!refinement_.flag(*space_, discrete_->mesh().cells.mapping(), discrete_->mesh().nodes, u_))
      return false;
    discrete_.reset();
    space_->refine(u_);
    discretise(flat);
    return true;
  }

  // While a mover still adapts the mesh, each solve refines once.
  void solve_steady(const Step &step, const Mesh &flat) {
    const int rounds = step.size > 0                     ? 0
                       : step.kind == Step::Kind::steady ? 2 * refinement_.levels()
                                                         : std::min(1, refinement_.levels());
    discrete_->rest_on(flat, step.time);
    for (int round = 0;; ++round) {
      discrete_->begin(step, flat);
      solve_steady_step(*discrete_, step, u_, next_);
      if (round == rounds)
        return;
      u_ = next_;
      if (!refine(flat))
        return;
    }
  }

  void show(const Array &u, Shown &shown) {
    space_->show(u, shown.on_base);

    shown.mass = discrete_->mass(u);
    shown.unknowns = space_->unknown_count();
    most_unknowns_ = std::max(most_unknowns_, shown.unknowns);
    unknown_count_ = accepted_.unknowns;
    if (refinement_.levels() == 0 && base_.topology() == nullptr &&
        (degree_ == 1 || !equation_.domain.has_curved_cells()))
      return;
    Field own("u", 1, space_->block());
    own.values = u;
    shown.detail = std::make_shared<const Snapshot>(Solution{discrete_->mesh().nodes, {&own, 1}});
  }

  const Context context_;
  const Equation &equation_;
  Block base_;
  int degree_;
  const Tableau &method_;
  LocalRefinement refinement_;
  LinearSystem::Solver solver_;
  ErrorEstimator estimator_;
  RungeKutta stepper_{RungeKutta::Estimate::first_stage};
  std::optional<ElementSpace<dim>> space_;
  std::optional<Discrete<dim>> discrete_;
  Array u_;
  Array next_;
  Shown accepted_;
  Shown attempted_;
  const Mesh *end_ = &context_.mesh; ///< of the last attempt
  bool is_in_time_ = false;          ///< likewise
  double summed_unknowns_ = 0;
  long steps_ = 0;
  long most_unknowns_ = 0;
};

/// Mostly the matrix and its factors, the triangulation, and what the quadrature points keep.
double bytes_per_cell(int dim, int degree) {
  return 24 * std::pow(degree * (degree + 2), dim) + 16 * (dim + 1) * std::pow(degree + 1, dim) +
         100 * dim * dim;
}

const Registration<Scheme> registration(
    forest_scheme,
    "the elements of fe-supg by deal.II's FEValues; also on curved, refined and Gmsh meshes",
    [](const Scheme::Context &context) {
      return with_dimension(context.equation.dimension,
                            [&]<int dim>(Constant<dim>) -> std::unique_ptr<Scheme> {
                              return std::make_unique<DealII<dim>>(context);
                            });
    },
    {.family = forest_scheme,
     .has_degree = true,
     .is_distributed = true,
     .solves_roughly = true,
     .integrates_data = true,
     .features = all_features(),
     .bytes_per_cell = bytes_per_cell});

} // namespace

} // namespace kinemesh::internal::fe_values
