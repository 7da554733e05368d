// When each key has an effect.
#include <kinemesh/mover/dynamic_laws.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/study/idle_keys.h>

#include <fmt/format.h>

namespace kinemesh::internal {

namespace {

using Names = std::initializer_list<std::string_view>;

bool is_among(std::string_view name, Names names) {
  return std::ranges::count(names, name) > 0;
}

/// What a run is made of, with every automatic choice resolved.
struct Run {
  explicit Run(const PlannedRun &planned)
      : settings(planned.settings), equation(read_equation(settings)),
        solves(planned.task == Task::solve), has_degree(planned.degree.has_value()),
        scheme(solves ? planned.discretisation : ""),
        mover(planned.choice ? planned.choice->mover : planned.mover),
        monitor(settings[monitor_key].name) {
    if (monitor == "auto")
      monitor = !is("Mesh/Monitor/Density", "")     ? "density"
                : !is("Mesh/Monitor/Level set", "") ? "level-set"
                                                    : "features";
    if (!has_feedback() && mover != "deformation-classic")
      monitor.clear();
  }

  bool is(const char *path, std::string_view word) const { return settings.text(path).is(word); }
  bool has_feedback() const {
    return is_among(mover, {"deformation", "winslow", "monge-ampere", "mmpde", "error-minimising"});
  }
  bool follows_features() const {
    return is_among(monitor,
                    {"features", "hessian", "gradient", "arclength", "curvature", "combined"});
  }
  bool is_in_time() const { return !equation->is_steady(); }
  bool has_automatic_steps() const { return solves && is_in_time() && is("Time/Step", "auto"); }
  bool steps_by_stability() const {
    const auto is_hyperbolic = [](const Component &field) {
      return field.diffusivity.is_zero() && field.source.is_zero();
    };
    return scheme == "fd-advective" || (equation->unknowns.is_system &&
                                        std::ranges::all_of(equation->components, is_hyperbolic));
  }
  bool has_wall_from(const std::string &path) const {
    return std::ranges::any_of(equation->components, [&](const Component &field) {
      return std::ranges::count(field.boundary, path, &BoundaryCondition::key) > 0;
    });
  }
  bool refines() const { return refinement_levels(settings) > 0; }
  bool has_poisson_problem() const { return !monitor.empty() || scheme.ends_with("-flow"); }

  const Settings &settings;
  std::unique_ptr<const Equation> equation;
  bool solves;
  bool has_degree;
  std::string scheme;
  std::string mover;
  std::string monitor; ///< empty if the mover follows none
};

struct Need {
  std::vector<std::string> paths; ///< one that ends with a slash stands for its section
  const char *what;
  bool (*is_met)(const Run &);
};

/// The first that names a key holds for it.
const std::vector<Need> &needs() {
  static const std::vector<Need> all = {
      {{"Equation/Reference table"},
       "Equation/Reference = table",
       [](const Run &run) { return run.is("Equation/Reference", "table"); }},
      {{"Flow/Pressure solver", "Flow/Tolerance"},
       "a flow to solve",
       [](const Run &run) { return run.solves; }},
      {{"Time/Step", "Time/Outputs", "Time/Stop when"},
       "a run in time, and Time/End is steady",
       [](const Run &run) { return run.is_in_time(); }},
      {{"Time/Tolerance"},
       "a run in time with Time/Step = auto, whose steps stability alone does not set",
       [](const Run &run) {
         return (run.has_automatic_steps() && !run.steps_by_stability()) ||
                (run.solves && run.equation->has_moving_boundary);
       }},
      {{"Time/Weight"},
       "the mover dynamic-adaptation or conservation, in one dimension",
       [](const Run &run) {
         return run.scheme.ends_with("-adaptive") || run.scheme.ends_with("-lagrangian");
       }},
      {{"Time/Method"},
       "a run in time by fd-conservative, fd-cells or fd-flow",
       [](const Run &run) {
         return run.is_in_time() &&
                is_among(run.scheme, {"fd-conservative", "fd-cells", "fd-flow"});
       }},
      {{"Time/Order"},
       "a run in time by fe-supg or dealii, with a degree above 1",
       [](const Run &run) {
         return run.is_in_time() && is_among(run.scheme, {"fe-supg", "dealii"}) &&
                !run.is("Scheme/Degree", "1");
       }},
      {{"Mesh/Poisson solver"},
       "a mover that follows a monitor, or a flow",
       [](const Run &run) { return run.has_poisson_problem(); }},
      {{"Mesh/Poisson tolerance"},
       "an iterative Mesh/Poisson solver, such as multigrid, under a mover that follows a monitor",
       [](const Run &run) {
         return run.has_poisson_problem() &&
                (!(run.is("Mesh/Poisson solver", "auto") || run.is("Mesh/Poisson solver", "dct")) ||
                 run.scheme.ends_with("-flow") ||
                 !run.is("Mesh/Classic/Poisson grid", "background"));
       }},
      {{"Mesh/Untwisting"},
       "the mover deformation, in two or three dimensions",
       [](const Run &run) { return run.mover == "deformation" && run.equation->dimension > 1; }},
      {{"Mesh/Steering cells", "Mesh/Steering levels"},
       "a mover that follows the solution of a single equation",
       [](const Run &run) {
         return run.has_feedback() && run.equation->field_names().size() == 1;
       }},
      {{"Mesh/Steering cells for reactions"},
       "a mover that follows the solution, in one dimension and with a nonlinear source",
       [](const Run &run) {
         return run.has_feedback() && run.equation->dimension == 1 &&
                !run.equation->components.front().source.formula.is_affine_in(Variable::u);
       }},
      {{"Mesh/Positions"},
       "Mesh/Mover = prescribed",
       [](const Run &run) { return run.mover == "prescribed"; }},
      {{"Mesh/Adaptations"},
       "a steady problem on a mesh that adapts",
       [](const Run &run) { return !run.is_in_time() && run.mover != fixed_mover; }},
      {{"Mesh/Classic/"},
       "Mesh/Mover = deformation-classic",
       [](const Run &run) { return run.mover == "deformation-classic"; }},
      {{"Mesh/Dynamic/Attraction"},
       "the solution-driven law of dynamic-adaptation, in two dimensions",
       [](const Run &run) {
         return run.mover == dynamic_adaptation && run.equation->dimension == 2 &&
                !run.equation->has_moving_boundary && !run.is("Mesh/Dynamic/Law", "quasi-uniform");
       }},
      {{"Mesh/Dynamic/Reinsertion"},
       "Mesh/Mover = dynamic-adaptation, in one dimension",
       [](const Run &run) {
         return run.mover == dynamic_adaptation && run.scheme.ends_with("-adaptive");
       }},
      {{"Mesh/Dynamic/"},
       "Mesh/Mover = dynamic-adaptation",
       [](const Run &run) { return run.mover == dynamic_adaptation; }},
      {{"Mesh/Monitor/Type"},
       "a mover that follows a monitor, such as deformation",
       [](const Run &run) { return !run.monitor.empty(); }},
      {{"Mesh/Monitor/Weights"},
       "Mesh/Monitor/Type = combined, under a mover that follows it",
       [](const Run &run) { return run.monitor == "combined"; }},
      {{"Mesh/Monitor/Density"},
       "Mesh/Monitor/Type = density or auto, under a mover that follows it",
       [](const Run &run) { return run.monitor == "density"; }},
      {{"Mesh/Monitor/Level set", "Mesh/Monitor/Width", "Mesh/Monitor/Smallest size"},
       "the monitor level-set, under a mover that follows it",
       [](const Run &run) { return run.monitor == "level-set"; }},
      {{"Mesh/Monitor/Field"},
       "a monitor of a field's features, under a mover that follows it",
       [](const Run &run) {
         return !run.monitor.empty() &&
                !is_among(run.monitor, {"density", "level-set", "stream-function"});
       }},
      {{"Mesh/Monitor/"},
       "a built-in monitor of the solution's features, such as hessian or gradient, under a mover "
       "that follows it",
       [](const Run &run) { return run.follows_features(); }},
      {{"Mesh/Refinement/Interval"},
       "local refinement, in a run in time",
       [](const Run &run) { return run.refines() && run.is_in_time(); }},
      {{"Mesh/Refinement/Loss"},
       "the mover local-refinement, or Mesh/Refinement/Levels",
       [](const Run &run) { return run.refines(); }},
      {{"Scheme/Linear solver"},
       "implicit steps or a steady state, in two or three dimensions",
       [](const Run &run) {
         return run.solves && run.equation->dimension > 1 &&
                !is_among(run.scheme, {"fd-advective", "fe-explicit"}) &&
                !(is_among(run.scheme, {"fd-conservative", "fd-cells"}) && run.is_in_time() &&
                  run.is("Time/Method", "explicit"));
       }},
      {{"Scheme/Limiting"},
       "fd-advective, fd-conservative, or fe-supg of degree 1",
       [](const Run &run) {
         return is_among(run.scheme, {"fd-advective", "fd-conservative"}) ||
                (run.scheme == "fe-supg" && run.is("Scheme/Degree", "1"));
       }},
      {{"Scheme/Degree"},
       "elements, as by --scheme fe",
       [](const Run &run) { return run.has_degree; }},
      {{"Scheme/Differences"},
       "fd under dynamic-adaptation, in one dimension",
       [](const Run &run) { return run.scheme == "fd-adaptive"; }},
      {{"Scheme/Recovery"},
       "fd under the mover conservation",
       [](const Run &run) { return run.scheme == "fd-lagrangian"; }},
      {{"Scheme/Upwinding"},
       "fd-advective or fd-conservative",
       [](const Run &run) { // fd-adaptive is central by itself
         return is_among(run.scheme, {"fd-advective", "fd-conservative"}) ||
                (run.scheme == "fd-adaptive" && run.is("Scheme/Upwinding", "central"));
       }},
      {{"Scheme/Centring"},
       "finite differences",
       [](const Run &run) { return run.scheme.starts_with("fd-"); }},
      {{"Scheme/Type"},
       "a command that solves the equation",
       [](const Run &run) { return run.solves; }},
      {{"Boundary/Default"},
       "a wall without a condition of its own",
       [](const Run &run) { return run.has_wall_from("Boundary/Default"); }},
      {{"Time/Start"},
       "a run in time, or data that depend on t",
       [](const Run &run) {
         return run.is_in_time() || run.settings.is_set("Mesh/Monitor/Density") ||
                run.settings.is_set("Mesh/Monitor/Level set") || run.equation->domain.moves() ||
                any_depends_on(run.equation->all_data(), Variable::t);
       }},
      {{"Output/Figures", "Output/Cut", "Output/Range"},
       "report in Output/Formats",
       [](const Run &run) { return run.settings[formats_key].report; }},
      // These always act, or their readers refuse them.
      {{"Title",
        "Dimension",
        "Definitions",
        "Data",
        "Domain/",
        "Equation/",
        "Stefan/",
        "Flow/Viscosity",
        "Flow/Exact pressure",
        "Gas/",
        "Water/",
        "Boundary/",
        "Time/End",
        "Mesh/Initial grid",
        "Mesh/Refinements",
        "Mesh/Mover",
        "Mesh/Cells",
        "Mesh/Refinement/Levels",
        "Scheme/Shared mesh",
        "Output/"},
       "",
       [](const Run &) { return true; }}};
  return all;
}

const Need *need_of(const std::string &path) {
  for (const Need &need : needs())
    for (const std::string &own : need.paths)
      if (own == path || (own.ends_with('/') && path.starts_with(own)))
        return &need;
  return nullptr;
}

} // namespace

bool is_need_known(const std::string &path) {
  return need_of(path) != nullptr;
}

std::vector<std::string> idle_keys(const Plan &plan) {
  std::vector<Run> runs;
  for (const auto &group : plan.groups)
    for (const PlannedRun &run : group)
      runs.emplace_back(run);
  std::vector<std::string> sentences;
  for (const Declaration &key : declarations()) {
    const auto changed = std::ranges::find_if(runs, [&](const Run &run) {
      const auto &special = run.settings.equation_type().defaults;
      return run.settings.is_set(key.path) &&
             !run.settings.text(key.path).is(special.contains(key.path) ? special.at(key.path)
                                                                        : key.default_text);
    });
    if (const Need *const need = need_of(key.path);
        changed != runs.end() && need != nullptr && std::ranges::none_of(runs, need->is_met))
      sentences.push_back(fmt::format("{}: {} has no effect here; it needs {}",
                                      changed->settings.text(key.path).place(), key.path,
                                      need->what));
  }
  return sentences;
}

} // namespace kinemesh::internal
