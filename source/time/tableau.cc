
#include <kinemesh/time/tableau.h>

namespace kinemesh::internal {

namespace {

/// From the rows below the first, and left of the diagonal.
Tableau with_first_stage(int order, double diagonal, const std::vector<Tableau::Row> &rows,
                         Tableau::Row fourth_difference) {
  Tableau method{.order = order, .fourth_difference = std::move(fourth_difference)};
  for (const Tableau::Row &row : rows) {
    method.first_column.push_back(row.front());
    method.implicit_part.emplace_back(row.begin() + 1, row.end()).push_back(diagonal);
  }
  return method;
}

} // namespace

// The embedded methods are not the authors', which on a moving mesh see the stages' errors of third
// order. These weights w have sum w c^k = 0 for k = 1 to 3 and 1 for k = 4, and sum w (3 A c^2 -
// c^3) = 0.
const Tableau esdirk4 =
    with_first_stage(4, 0.25,
                     {{0.25},
                      {8611.0 / 62500, -1743.0 / 31250},
                      {5012029.0 / 34652500, -654441.0 / 2922500, 174375.0 / 388108},
                      {15267082809.0 / 155376265600, -71443401.0 / 120774400,
                       730878875.0 / 902184768, 2285395.0 / 8070912},
                      {82889.0 / 524892, 0, 15625.0 / 83664, 69875.0 / 102672, -2260.0 / 8211}},
                     {57.15130746794259, -48.36233624581362, 10.24441272752878, -46.86905899874403,
                      20.9678061575034});

const Tableau esdirk5 = with_first_stage(
    5, 0.205,
    {{0.205},
     {41.0 / 400, -567603406766.0 / 11931857230679},
     {683785636431.0 / 9252920307686, 0, -110385047103.0 / 1367015193373},
     {3016520224154.0 / 10081342136671, 0, 30586259806659.0 / 12414158314087,
      -22760509404356.0 / 11113319521817},
     {218866479029.0 / 1489978393911, 0, 638256894668.0 / 5436446318841,
      -1179710474555.0 / 5321154724896, -60928119172.0 / 8023461067671},
     {1020004230633.0 / 5715676835656, 0, 25762820946817.0 / 25263940353407,
      -2161375909145.0 / 9755907335909, -211217309593.0 / 5846859502534,
      -4269925059573.0 / 7827059040749},
     {-872700587467.0 / 9133579230613, 0, 0, 22348218063261.0 / 9555858737531,
      -1143369518992.0 / 8141816002931, -39379526789629.0 / 19018526304540,
      32727382324388.0 / 42900044865799}},
    {0, 0, -21.69710906251602, -58.82007031616229, 0, 32.40226229506405, 38.97240003438873});

} // namespace kinemesh::internal
