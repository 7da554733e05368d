add_executable(kinemesh_program kinemesh/main.cc)
kinemesh_configure_target(kinemesh_program)
set_target_properties(kinemesh_program PROPERTIES OUTPUT_NAME kinemesh)
target_link_libraries(kinemesh_program PRIVATE kinemesh)

# The library looks for the shipped cases in ../share/kinemesh/cases, seen from its own folder.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/kinemesh)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/cases ${PROJECT_BINARY_DIR}/share/kinemesh/cases SYMBOLIC)
