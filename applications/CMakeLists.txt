add_executable(kinemesh_program kinemesh/main.cc)
kinemesh_configure_target(kinemesh_program)
set_target_properties(kinemesh_program PROPERTIES OUTPUT_NAME kinemesh)
target_link_libraries(kinemesh_program PRIVATE kinemesh)

# The man page is printed by the program, from its table of options.
add_custom_command(TARGET kinemesh_program POST_BUILD VERBATIM
  COMMAND ${CMAKE_COMMAND} -E env ASAN_OPTIONS=detect_leaks=0 $<TARGET_FILE:kinemesh_program> man > ${PROJECT_BINARY_DIR}/kinemesh.1)

# The library looks for the shipped cases in ../share/kinemesh/cases, seen from its own folder.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/kinemesh)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/cases ${PROJECT_BINARY_DIR}/share/kinemesh/cases SYMBOLIC)
