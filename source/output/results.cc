#include <kinemesh/output/results.h>
#include <kinemesh/scheme/time_order.h>

namespace kinemesh::internal {

std::string label_of(const SweepPoint &point) {
  std::string label;
  for (const SweptValue &value : point)
    label += (label.empty() ? "" : ", ") + value.name + " = " + value.text;
  return label;
}

double RunResult::formal_order(Refinement refinement) const {
  return refinement == Refinement::time ? quantities[reported::time_order].value_or(2)
                                        : degree.value_or(1) + 1;
}

} // namespace kinemesh::internal

namespace kinemesh::internal::reported {

using enum NumberStyle;

const Quantity time("time", {}, {}, {.heading = "t", .place = 1});
const Quantity step("dt", {}, {}, {.heading = "dt", .place = 2});
const Quantity steps("steps");
const Quantity rejected_steps("rejected_steps");
const Quantity unknowns("unknowns");

const Quantity min_jacobian("mesh/min_jacobian", {"min J", fixed, 3, 80}, {},
                            {.heading = "min_jacobian", .place = 4});
const Quantity min_angle("mesh/min_angle", {"min angle", fixed, 1, 81}, {},
                         {.heading = "min_angle", .place = 5});
const Quantity max_aspect_ratio("mesh/max_aspect_ratio", {"max aspect", fixed, 2, 82});
const Quantity max_size_error("mesh/max_size_error", {"max |J/f-1|", scientific, 2, 83}, {},
                              {.heading = "max_size_error", .place = 6});
const Quantity rms_size_error("mesh/rms_size_error", {"rms |J/f-1|", scientific, 2, 84}, {},
                              {.heading = "rms_size_error", .place = 7});

const std::array<Quantity, 3> nodal_errors = {
    Quantity("errors/nodal_l1"), Quantity("errors/nodal_l2"), Quantity("errors/nodal_max")};
const std::array<Quantity, 3> nodal_orders = {
    Quantity("orders/nodal_l1"), Quantity("orders/nodal_l2"), Quantity("orders/nodal_max")};
const Quantity verdict("verdict");
const Quantity centre_error(
    "centre_error", {"at centres", scientific, 2, 10},
    "at centres: the largest error at the cells' centres, where this scheme computes u.");
const Quantity balance_defect("balance_defect", {"defect", scientific, 0, 70},
                              "defect: how far the change of heat misses what walls and sources "
                              "supplied, relative to the heat.");
const std::array<Quantity, 2> fronts = {Quantity("fronts/0", {"front", fixed, 6, 90}),
                                        Quantity("fronts/1", {"second front", fixed, 6, 91})};
const Quantity front_order("front_order", {"front order", fixed, 2, 30});
const Quantity difference_order("fd_fe_order");
const Quantity relative_error("relative_error", {"L2 / range", NumberStyle::scientific, 2, 1});
const Quantity
    stop_time("stop_time", {"stop time", NumberStyle::significant, 8, 105},
              "stop time: the moment at which Time/Stop when first held, and ended the run.");
const Quantity gain("gain", {"gain", fixed, 2, 110},
                    "gain: the fixed mesh's L2 error over this run's.");

} // namespace kinemesh::internal::reported
