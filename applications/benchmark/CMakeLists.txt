add_library(kinemesh_measure OBJECT measure.cc kernel_times.cc)
kinemesh_configure_target(kinemesh_measure)
target_link_libraries(kinemesh_measure PUBLIC kinemesh fmt::fmt)

add_executable(kinemesh_benchmark main.cc cavity.cc element_step.cc kernels.cc refinement.cc shock.cc time_to_accuracy.cc
               whole_runs.cc)
kinemesh_configure_target(kinemesh_benchmark)
kinemesh_use_deal_ii(kinemesh_benchmark)
target_link_libraries(kinemesh_benchmark PRIVATE kinemesh_measure nlohmann_json::nlohmann_json PkgConfig::MUPARSER)
target_compile_definitions(kinemesh_benchmark PRIVATE
  KINEMESH_PROGRAM="${PROJECT_BINARY_DIR}/bin/kinemesh"
  KINEMESH_SCALAR_KERNELS="${PROJECT_BINARY_DIR}/bin/kinemesh_scalar_kernels"
  KINEMESH_FREEFEM_SCRIPT="${CMAKE_CURRENT_SOURCE_DIR}/burgers_front.edp")

# The kernels once more, for the same processors but not vectorised. They are linked with the
# library's other objects.
set(kernels fd/advective.cc fd/conservative.cc fd/convection.cc fd/stiff_terms.cc fd/tiles.cc grid/field.cc
            formula/operations.cc grid/differences.cc grid/loops.cc equation/coefficients.cc time/error_estimator.cc)
list(JOIN kernels "|" replaced)
list(TRANSFORM kernels PREPEND ${PROJECT_SOURCE_DIR}/source/)
add_library(kinemesh_scalar OBJECT EXCLUDE_FROM_ALL ${kernels})
kinemesh_configure_target(kinemesh_scalar)
set_target_properties(kinemesh_scalar PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(kinemesh_scalar PRIVATE -fno-tree-vectorize)

add_executable(kinemesh_scalar_kernels EXCLUDE_FROM_ALL scalar_main.cc $<TARGET_OBJECTS:kinemesh_measure>
               "$<FILTER:$<TARGET_OBJECTS:kinemesh>,EXCLUDE,/(${replaced})>")
get_target_property(libraries kinemesh LINK_LIBRARIES)
kinemesh_configure_target(kinemesh_scalar_kernels)
target_link_libraries(kinemesh_scalar_kernels PRIVATE kinemesh_scalar ${libraries})

add_executable(kinemesh_ranks_benchmark ranks.cc)
kinemesh_configure_target(kinemesh_ranks_benchmark)
target_link_libraries(kinemesh_ranks_benchmark PRIVATE kinemesh fmt::fmt)
