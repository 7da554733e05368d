// The program kinemesh with one more monitor, which refines the foot of a front as well as its
// middle:
//
//     own_monitor compare whirlpool-sharp --set Mesh/Monitor/Type=root-gradient

#include <kinemesh/kinemesh.h>

#include <cmath>

namespace {

void root_gradient(const kinemesh::Grid &grid, std::span<double> feature) {
  for (std::size_t node = 0; node < feature.size(); ++node) {
    const auto [u_x, u_y, u_z] = grid.gradients[node];
    feature[node] = std::sqrt(std::hypot(u_x, u_y, u_z));
  }
}

} // namespace

int main(int argc, char **argv) {
  kinemesh::add_monitor("root-gradient", "the square root of |grad u|", root_gradient);
  return kinemesh::command_line_main(argc, argv);
}
