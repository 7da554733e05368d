#pragma once

namespace kinemesh::internal {

/// The constants of the movers that follow a monitor by feedback. Distances are in cells.
struct Tuning {
  // One correction of the deformation mover.

  /// Its largest relaxation factor, if the density follows the solution.
  double largest_relaxation = 0.5;

  /// The density depends on where the nodes are. A shift of the fine cells against a feature comes
  /// back in the correction magnified by max g / min g, so the factor must fall in proportion. With
  /// twice this gain the nodes jitter around a thin front.
  double feedback_gain = 4;

  /// For a density that mostly stays in place: the relaxation factor, the part of it that is taken
  /// in time, and the most corrections for the first mesh.
  double newton_relaxation = 0.6;
  double pace = 0.5;
  int first_corrections = 100;

  /// Newton's method takes whole corrections, but the curl must not be removed all at once.
  double newton_curl_relaxation = 0.3;

  /// A node at which a wall's condition changes holds back the others within this part of the
  /// longest side. With less, the cells beside it shear.
  double reach_of_pins = 0.5;

  // Cells that come close to folding, by min_convexity().

  /// Below the first the continuation exponent falls; no correction may go below the second.
  double poor_convexity = 0.15;
  double least_convexity = 0.03;

  /// By how much it falls in a full correction. It recovers more slowly, or the two would
  /// alternate.
  double exponent_fall = 0.03;
  double exponent_rise = 0.006;

  /// A correction that fails after so many halvings points the wrong way. The nodes then move by a
  /// share of their second differences, or the mesh would never move again.
  int most_halvings = 3;
  double smoothing = 0.05;

  // The trajectory. Features move in space, and relative to the mesh.

  /// An update interval lasts while features move this far in space, which spares corrections while
  /// steps are short. The past says little of what lies far ahead, so it is limited in steps, and
  /// as a part of the time since the start.
  double motion_per_interval = 0.5;
  int most_interval_steps = 8;
  double longest_interval = 0.2;

  /// In one step. Beyond these, a feature leaves the fine cells before they can follow.
  double farthest_motion = 2;
  double farthest_relative_motion = 1;

  /// An update gets a correction for each such distance, as each removes only a part of the lag.
  double motion_per_correction = 0.5;
  double relative_motion_per_correction = 0.25;

  /// More follow while they move nodes this far.
  double large_move = 0.15;

  /// A factor on the pace of the correction.
  double haste = 1;

  /// In its place where the monitor flickers. Each flicker shifts all nodes, and their to and fro
  /// smears the waves that they pass. On more than many_cells it falls in proportion, since the
  /// monitor's filter then spans more cells, and lets a front lag by more.
  double calm_haste = 0.4;

  /// With less motion in an interval, relaxation factor and momentum shrink in proportion. So the
  /// mesh comes to rest with the solution, however many steps are taken.
  double motion_at_full_relaxation = 0.06;

  /// The share of their velocity that nodes keep from one interval to the next. More makes them
  /// overshoot.
  double momentum = 0.6;

  /// They keep less of it unless that slows the features, relative to the nodes, by this part.
  double full_help = 0.03;

  /// On a mesh that does not resolve u, moving the nodes changes u, and that looks like motion of
  /// the
  /// features however short the step is. So when their speed has grown this much, the nodes rest
  /// for a step, which shows the true one.
  double suspect_acceleration = 16;

  /// Nodes that are this near the initial grid rest while the monitor asks for it. The monitor is
  /// then read only when features have moved by the second figure, or after so many steps.
  double resting_distance = 0.01;
  double motion_per_rest = 4;
  int most_resting_steps = 32;

  /// Bounds the cost of a step in which the mesh cannot meet its target.
  int most_corrections = 50;

  // The first mesh, by the heavy-ball iteration.

  /// With the deformation mover, the ball rolls far with little friction, and is stable only with
  /// half corrections.
  double fit_momentum = 0.8;
  double fit_relaxation = 0.5;
  double settled_move = 0.003;

  /// A mesh with fewer cells along its longest side has little room for error, and its corrections
  /// are cheap. So large_move and settled_move shrink in proportion.
  double many_cells = 64;

  // A density that is given as a formula, by Newton's method.

  /// In a step. The last mesh must be a good guess for the next.
  double farthest_density_motion = 1;

  /// The method needs a good guess where g changes much within a cell. So at the start the
  /// continuation exponent rises to 1 in so many corrections, and the relaxation factor is halved
  /// down to the second figure while they grow.
  int continuation_steps = 20;
  double least_relaxation = 0.25;

  /// The last move at the start, times the cells along a side, since the density is met to second
  /// order; and the last in a step, which the next one improves on.
  double settled_density_move = 1e-2;
  double converged_move = 0.1;

  /// A nearly flat density has no features to move. A change of its logarithm by this counts as one
  /// cell.
  double least_contrast = 0.05;

  // The mesh of a geometry.

  /// Of the elastic smoothing in one correction, with Mesh/Untwisting = 1.
  int sweeps = 8;
  double over_relaxation = 1.5;

  /// Its lambda. With less, cells give way at a re-entrant corner; with more, twist fades slowly.
  double bulk_modulus = 5;

  /// A cell on a curved wall is stiffer by this for each radian that the wall turns along it. Nodes
  /// would else drain from one side of a coarse hole, and leave faces that cut it off.
  double stiffening = 25;

  /// The flow of Liao's method is singular at a re-entrant corner, and tears the cells there if it
  /// outruns the smoothing.
  double farthest_flow = 0.4;

  /// Each correction improves on the last, so a rough solve does.
  double neumann_tolerance = 1e-2;
};

inline constexpr Tuning tuning;

/// For a thrifty choice of the mover auto: fewer and fuller corrections. That halves the mover's
/// time, and leaves the gain as it is.
inline constexpr Tuning thrifty_tuning = {.motion_per_interval = 1,
                                          .motion_per_correction = 1.5,
                                          .relative_motion_per_correction = 0.75,
                                          .large_move = 0.75,
                                          .haste = 2.3};
} // namespace kinemesh::internal
