#include <kinemesh/base/interruption.h>
#include <kinemesh/kinemesh.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/program/commands.h>

#include <iostream>

int kinemesh::command_line_main(int argc, char **argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const internal::Runtime runtime;
  internal::catch_signals();
  return static_cast<int>(internal::run_program(arguments, std::cout));
}
