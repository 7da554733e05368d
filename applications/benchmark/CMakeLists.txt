add_executable(kinemesh_benchmark benchmark.cc)
kinemesh_configure_target(kinemesh_benchmark)
target_link_libraries(kinemesh_benchmark PRIVATE kinemesh fmt::fmt PkgConfig::MUPARSER)
