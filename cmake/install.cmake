# cmake --install, find_package(kinemesh), and the Debian package.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The libraries that ours needs are found where they were at the build, and ours from the program.
file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(kinemesh PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
set_target_properties(kinemesh_program PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")

install(TARGETS kinemesh EXPORT kinemesh INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS kinemesh_deal_ii EXPORT kinemesh)
install(TARGETS kinemesh_program)
install(FILES include/kinemesh/kinemesh.h include/kinemesh/moving_mesh.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/kinemesh)
install(FILES include/kinemesh/base/error.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/kinemesh/base)
install(DIRECTORY applications/cases applications/examples DESTINATION share/kinemesh)
install(FILES applications/kinemesh/completion.bash DESTINATION share/bash-completion/completions RENAME kinemesh)
install(FILES ${PROJECT_BINARY_DIR}/kinemesh.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY applications/python/kinemesh DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)
install(FILES applications/python/example.ipynb DESTINATION share/kinemesh/examples)
install(FILES README.md CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY doc DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/kinemesh)
install(EXPORT kinemesh NAMESPACE kinemesh:: FILE kinemesh-targets.cmake DESTINATION ${package_folder})
set(deal_ii_target ${DEAL_II_TARGET_${KINEMESH_DEAL_II_BUILD}})
configure_file(cmake/kinemesh-config.cmake.in kinemesh-config.cmake @ONLY)
write_basic_package_version_file(kinemesh-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/kinemesh-config.cmake ${PROJECT_BINARY_DIR}/kinemesh-config-version.cmake
        DESTINATION ${package_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The Kinemesh developers")
  set(CPACK_PACKAGE_DESCRIPTION "Solves a PDE from a short case file with both schemes, on a fixed and on a moving
mesh, and gives comparisons, convergence tables and figures.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # Open MPI reads its own data files even in one process, and they come with this package.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, fonts-dejavu-core, bash-completion, python3-numpy, python3-matplotlib")
  include(CPack)
endif()
