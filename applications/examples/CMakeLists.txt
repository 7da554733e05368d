# This folder is a project of its own too. Copy it to start yours:
#
#   cmake -S examples -B build -DCMAKE_PREFIX_PATH=/where/kinemesh/is/installed
cmake_minimum_required(VERSION 3.22)
project(kinemesh_examples LANGUAGES CXX)

if(NOT TARGET kinemesh::kinemesh)
  find_package(kinemesh 0.1 REQUIRED)
endif()

foreach(example study_in_code own_monitor own_mover)
  add_executable(${example} ${example}.cc)
  target_link_libraries(${example} PRIVATE kinemesh::kinemesh)
endforeach()

# A deal.II program needs no set-up of its own: this target brings deal.II along.
add_executable(own_solver own_solver.cc)
target_link_libraries(own_solver PRIVATE kinemesh::deal_ii)
