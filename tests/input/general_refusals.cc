// What the general equation, its walls and its quantities refuse, each by its key and with a cure.

#include "support.h"

namespace kinemesh::internal {
namespace {

struct Fault {
  Keys keys; ///< the last is to blame
  const char *words;
};

TEST(GeneralRefusals, NameTheKeyAndTheReason) {
  const Keys flow = {"Equation/Type=navier-stokes", "Equation/Diffusivity=0"};
  const Keys stefan = {"Equation/Type=stefan", "Equation/Diffusivity=0", "Stefan/Front=x - 0.5"};
  const std::vector<Fault> faults = {
      {{"Equation/Diffusivity=1; 2; 3; 4"}, "not symmetric at x = 0, y = 0"},
      {{"Equation/Diffusivity=1; 2; 2; 1"}, "not positive semi-definite"},
      {{"Equation/Diffusivity=1; 2; 3"}, "2 for a diagonal tensor, or 4 by rows"},
      {{"Equation/Capacity=x - 0.5"}, "must be positive"},
      {{"Equation/Capacity=1 + t"}, "not on t"},
      {{"Boundary/X min=periodic"}, "but X max is not"},
      {{"Domain/Map=x; y * (1 + x)", "Boundary/X max=periodic", "Boundary/X min=periodic"},
       "must repeat along x"},
      {{"Domain/Coordinates=spherical"}, "Dimension = 1"},
      {{"Domain/Lower corner=-1", "Domain/Coordinates=cylindrical"}, "reaches x = -1"},
      {{"Domain/Coordinates=cylindrical", "Boundary/X min=dirichlet: 1"}, "the axis"},
      {{"Boundary/Y min=dirichlet: 1 where x < 0.5"}, "the rest of the wall"},
      {{"Boundary/Y min=dirichlet: 1 where x < t else outflow"}, "cannot change with t"},
      {{"Boundary/Y min=dirichlet: 1 where x < -1 else outflow"}, "no face"},
      {{"Domain/Upper corner=1 + x"}, "only on t"},
      {{"Mesh/Mover=deformation-classic", "Domain/Upper corner=1 + t"}, "deformation-classic"},
      {{"Scheme/Type=fd-cells", "Mesh/Mover=fixed", "Equation/Capacity=1 + u^2"}, "fd-cells"},
      {{test_mesh("ellipse.msh"), "Mesh/Cells=64", "Boundary/Default=periodic"}, "mesh file"},
      {flow + Keys{"Domain/Coordinates=cylindrical"}, "a flow does not take"},
      {stefan + Keys{"Domain/Upper corner=1 + t"}, "a Stefan problem does not take"},
      {{"Data=k = nowhere.csv"}, "no file"},
      {{"Output/Quantities=a = u"}, "varies over the domain"},
      {{"Output/Quantities=a = at(u, 2, 0)"}, "outside the domain"},
      {{"Output/Quantities=a = inflow(Z min)"}, "unknown wall"},
      {{"Time/Stop when=peak > 1"}, "add it to Output/Quantities"},
      {{"Time/Stop when=mean(u)"}, "write a condition"}};
  for (const Fault &fault : faults)
    EXPECT_THAT(refusal([&] {
                  solve(case_of(Keys{"Equation/Diffusivity=1", "Mesh/Cells=8"} + fault.keys));
                }),
                AllOf(HasSubstr(fault.keys.back().substr(0, fault.keys.back().find('='))),
                      HasSubstr(fault.words)));
}

TEST(GeneralRefusals, StopARunWhoseDataTurnBad) {
  const Keys warming = {"Mesh/Cells=4", "Equation/Diffusivity=1", "Equation/Source=3"};
  for (const std::string key : {"Equation/Capacity=1 - u", "Equation/Diffusivity=1; 1 - u",
                                "Domain/Upper corner=1 - 2*t, 1"})
    EXPECT_THAT(
        study(StudyKind::single, case_of(warming + Keys{key})).front().failure.value_or("it ran"),
        HasSubstr(key.substr(0, key.find('='))));
}

} // namespace
} // namespace kinemesh::internal
