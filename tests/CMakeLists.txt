find_package(GTest REQUIRED)

# One program for all tests: linking with deal.II and loading it take longer than most of them do.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(kinemesh_tests ${sources})
kinemesh_configure_target(kinemesh_tests)
target_compile_options(kinemesh_tests PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
target_include_directories(kinemesh_tests PRIVATE .)
target_link_libraries(kinemesh_tests PRIVATE
  kinemesh::deal_ii Boost::program_options fmt::fmt GTest::gtest GTest::gmock nlohmann_json::nlohmann_json PkgConfig::MUPARSER)
add_dependencies(kinemesh_tests kinemesh_program)
set_property(SOURCE launch.cc PROPERTY COMPILE_DEFINITIONS
  KINEMESH_PROGRAM="$<TARGET_FILE:kinemesh_program>" KINEMESH_MPIEXEC="${MPIEXEC_EXECUTABLE}")
set_property(SOURCE support.cc input/gmsh_files.cc program/stored_runs.cc program/verify.cc structure/modules.cc
  PROPERTY COMPILE_DEFINITIONS KINEMESH_SOURCE_TREE="${PROJECT_SOURCE_DIR}")

# A ctest entry for each file in a folder. Each such file holds one suite.
list(FILTER sources INCLUDE REGEX "tests/[a-z_]+/[a-z_]+\\.cc$")
foreach(source ${sources})
  cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE name)
  cmake_path(REMOVE_EXTENSION name)
  file(STRINGS ${source} first_test REGEX "^TEST(_P)?\\(" LIMIT_COUNT 1)
  string(REGEX REPLACE "^TEST(_P)?\\(([A-Za-z]+),.*" "\\2" suite "${first_test}")
  add_test(NAME ${name} COMMAND kinemesh_tests "--gtest_filter=${suite}.*:*/${suite}.*")
  set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION " 0 tests from")
endforeach()
# Ranks wait for each other at every turn, so they crawl beside a busy process.
set_tests_properties(program/ranks PROPERTIES RUN_SERIAL ON)

# Every published figure that the shipped cases state. The program fails on a miss.
add_test(NAME cases/verify COMMAND kinemesh_program verify --threads 1 --output verify)
set_tests_properties(cases/verify PROPERTIES COST 100)

# What users do outside the program. Each script gets the source tree and the build tree.
# A program that links a sanitized library needs the same flags.
add_test(NAME scripts/install
         COMMAND ${CMAKE_COMMAND} -E env "CXXFLAGS=${CMAKE_CXX_FLAGS}"
                 bash ${CMAKE_CURRENT_SOURCE_DIR}/scripts/install.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
# The system's Python comes first, since that is the one for which its packages are installed.
find_program(KINEMESH_PYTHON python3 HINTS /usr/bin REQUIRED)
foreach(script manual report)
  add_test(NAME scripts/${script}
           COMMAND ${KINEMESH_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/scripts/${script}.py ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
endforeach()
add_test(NAME scripts/python
         COMMAND ${CMAKE_COMMAND} -E env KINEMESH=$<TARGET_FILE:kinemesh_program>
                 ${KINEMESH_PYTHON} -B -m pytest -q -p no:cacheprovider ${PROJECT_SOURCE_DIR}/applications/python)
set_tests_properties(scripts/install scripts/manual PROPERTIES COST 80)

add_test(NAME examples/study_in_code COMMAND study_in_code)
add_test(NAME examples/own_monitor COMMAND own_monitor run whirlpool --cells 24 --set Mesh/Monitor/Type=root-gradient)
add_test(NAME examples/own_mover COMMAND own_mover)
add_test(NAME examples/own_solver COMMAND own_solver)

get_directory_property(all_tests TESTS)
# Open MPI keeps memory to the end, which LeakSanitizer would report.
set_tests_properties(${all_tests} PROPERTIES TIMEOUT $<IF:$<CONFIG:Debug>,7200,600> ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
