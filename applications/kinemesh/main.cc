#include <kinemesh/kinemesh.h>

int main(int argc, char **argv) {
  return kinemesh::command_line_main(argc, argv);
}
