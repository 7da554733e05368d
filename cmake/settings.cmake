# How our own targets are compiled.

if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With paths relative to the tree, a second checkout finds the objects of the first.
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE_PROGRAM})
endif()

function(kinemesh_configure_target target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  # Kernels never read errno or floating-point flags; without them, branches become SIMD blends.
  # NaN and infinity keep their meaning, which -ffast-math would take away.
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -fno-math-errno -fno-trapping-math
    $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>
    $<$<BOOL:${KINEMESH_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# For the few sources that include deal.II. Its own set-up macro would force its flags on us, and
# those add debug information that nearly doubles the time to compile.
function(kinemesh_use_deal_ii target)
  set(scope PRIVATE)
  if(ARGN STREQUAL "INTERFACE")
    set(scope INTERFACE)
  else()
    target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O2>)
  endif()
  # Its headers insist on the vector instructions that it was built with.
  separate_arguments(flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${KINEMESH_DEAL_II_BUILD}}")
  list(FILTER flags INCLUDE REGEX "^-(m|x[A-Z])")
  target_compile_options(${target} ${scope} ${flags})
  target_include_directories(${target} SYSTEM ${scope} ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(${target} ${scope}
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${KINEMESH_DEAL_II_BUILD}})
  target_link_libraries(${target} ${scope} ${DEAL_II_TARGET_${KINEMESH_DEAL_II_BUILD}})
endfunction()
