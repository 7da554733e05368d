add_library(kinemesh_commands STATIC kinemesh/command_line.cc kinemesh/commands.cc)
kinemesh_configure_target(kinemesh_commands)
target_compile_options(kinemesh_commands PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
target_compile_definitions(kinemesh_commands PRIVATE KINEMESH_VERSION="${PROJECT_VERSION}")
target_include_directories(kinemesh_commands INTERFACE kinemesh)
target_link_libraries(kinemesh_commands PUBLIC kinemesh fmt::fmt PRIVATE Boost::program_options)

add_executable(kinemesh_program kinemesh/main.cc)
kinemesh_configure_target(kinemesh_program)
set_target_properties(kinemesh_program PROPERTIES OUTPUT_NAME kinemesh)
target_link_libraries(kinemesh_program PRIVATE kinemesh_commands)

# The program looks for the shipped cases in ../share/kinemesh/cases, seen from its own folder.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/kinemesh)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/cases ${PROJECT_BINARY_DIR}/share/kinemesh/cases SYMBOLIC)
