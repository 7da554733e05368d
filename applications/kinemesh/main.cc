#include "commands.h"

#include <kinemesh/base/interruption.h>
#include <kinemesh/mapping/runtime.h>

#include <iostream>

int main(int argc, char **argv) {
  using namespace kinemesh::internal;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Runtime runtime;
  catch_signals();
  return static_cast<int>(run_program(arguments, std::cout));
}
