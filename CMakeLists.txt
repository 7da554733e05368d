cmake_minimum_required(VERSION 3.22)
project(kinemesh VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Finite differences and finite elements on moving meshes")

option(KINEMESH_BUILD_TESTS "Configure the tests and the benchmark" ${PROJECT_IS_TOP_LEVEL})
option(KINEMESH_WARNINGS_AS_ERRORS "Compile our own sources with -Werror" OFF)

include(cmake/settings.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(source)
add_subdirectory(applications)
include(cmake/install.cmake)

if(KINEMESH_BUILD_TESTS)
  enable_testing()
  pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
  add_subdirectory(tests)
  add_subdirectory(applications/benchmark)
  add_subdirectory(applications/examples)
  foreach(example study_in_code own_monitor own_mover own_solver)
    kinemesh_configure_target(${example})
  endforeach()
  add_subdirectory(applications/fuzz)
endif()
