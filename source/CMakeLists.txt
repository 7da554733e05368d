# Modules from the ground up; each includes only those before it.
set(modules base formula settings input grid equation mapping solver time mover scheme line flow stefan system
            fd fe fe_values measure simulation output checkpoint study program api)

# These include deal.II, and take most of the time to compile.
set(deal_ii_sources
  api/moving_mesh.cc
  fe_values/element_space.cc
  fe_values/linear_system.cc
  fe_values/moving_cells.cc
  fe_values/refinement.cc
  fe_values/scheme.cc
  fe_values/system.cc
  fe_values/system_form.cc
  fe_values/weak_form.cc
  mapping/forest.cc
  mapping/placement.cc
  mapping/reference_element.cc
  mapping/runtime.cc
  solver/distributed.cc
  solver/krylov_solver.cc
  solver/multigrid_preconditioner.cc
  solver/neumann.cc
  solver/poisson_forest.cc
  solver/preconditioners.cc)

set(sources)
foreach(module ${modules})
  file(GLOB_RECURSE found CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${module}/*.cc)
  list(APPEND sources ${found})
endforeach()
list(REMOVE_ITEM sources ${deal_ii_sources})

# moving_mesh.h compares these with the deal.II that a program is compiled against.
math(EXPR deal_ii_version "100 * ${deal.II_VERSION_MAJOR} + ${deal.II_VERSION_MINOR}")
set(deal_ii_build KINEMESH_DEAL_II_VERSION=${deal_ii_version}
                  KINEMESH_DEAL_II_IS_DEBUG=$<STREQUAL:${KINEMESH_DEAL_II_BUILD},DEBUG>)

add_library(kinemesh_on_deal_ii OBJECT ${deal_ii_sources})
kinemesh_configure_target(kinemesh_on_deal_ii)
kinemesh_use_deal_ii(kinemesh_on_deal_ii)
target_link_libraries(kinemesh_on_deal_ii PRIVATE fmt::fmt)
set_source_files_properties(api/moving_mesh.cc PROPERTIES COMPILE_DEFINITIONS "${deal_ii_build}")

# Shared, because parts register themselves by name and a static library would drop them.
add_library(kinemesh SHARED ${sources})
kinemesh_configure_target(kinemesh)
add_library(kinemesh::kinemesh ALIAS kinemesh)
set_target_properties(kinemesh PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(kinemesh INTERFACE cxx_std_20)
target_include_directories(kinemesh INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(kinemesh PRIVATE
  $<BUILD_INTERFACE:kinemesh_on_deal_ii> Boost::program_options fmt::fmt nlohmann_json::nlohmann_json
  MPI::MPI_C PkgConfig::FFTW TBB::tbb ZLIB::ZLIB ${CMAKE_DL_LIBS})
# For programs that use moving_mesh.h: the library, with the very deal.II that it was built with.
add_library(kinemesh_deal_ii INTERFACE)
add_library(kinemesh::deal_ii ALIAS kinemesh_deal_ii)
set_target_properties(kinemesh_deal_ii PROPERTIES EXPORT_NAME deal_ii)
kinemesh_use_deal_ii(kinemesh_deal_ii INTERFACE)
target_compile_definitions(kinemesh_deal_ii INTERFACE ${deal_ii_build})
target_link_libraries(kinemesh_deal_ii INTERFACE kinemesh)

set_source_files_properties(output/summary.cc PROPERTIES COMPILE_DEFINITIONS KINEMESH_VERSION="${PROJECT_VERSION}")
set_source_files_properties(base/ranks.cc PROPERTIES COMPILE_DEFINITIONS "OMPI_SKIP_MPICXX;MPICH_SKIP_MPICXX")
# Each column reads what the last one has just written one place off, which stalls vector loads.
set_source_files_properties(solver/band_matrix.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
# Reading input, writing text and setting up deal.II's objects are never where the time goes, but are slow to optimise.
list(APPEND sources ${deal_ii_sources})
list(FILTER sources INCLUDE REGEX "^(settings|input|output|checkpoint|study|program|api)/|^formula/(parser|scope)|^measure/published|\
^equation/(mesh_file|wall_surfaces)|^mapping/(forest|placement)|^fe_values/(element_space|refinement|scheme|system.cc)")
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)
if(KINEMESH_HAVE_LIBMVEC)
  set_source_files_properties(formula/operations.cc PROPERTIES
                              COMPILE_DEFINITIONS KINEMESH_HAVE_LIBMVEC)
  target_link_libraries(kinemesh PRIVATE mvec)
endif()
