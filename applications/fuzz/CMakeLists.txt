# Every build compiles the fuzz target, so that it stays in step. './run fuzz' configures a tree with
# clang, and links it there with sanitised copies of the readers.
add_library(kinemesh_fuzz_target OBJECT readers.cc)
kinemesh_configure_target(kinemesh_fuzz_target)

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  set(patterns base formula settings input grid equation)
  list(TRANSFORM patterns REPLACE ".+" "${PROJECT_SOURCE_DIR}/source/\\0/*.cc")
  file(GLOB readers CONFIGURE_DEPENDS ${patterns})
  set(others output/case_writer.cc output/files.cc checkpoint/file.cc checkpoint/format_1.cc)
  list(TRANSFORM others PREPEND ${PROJECT_SOURCE_DIR}/source/)
  add_executable(kinemesh_fuzzer EXCLUDE_FROM_ALL readers.cc ${readers} ${others})
  kinemesh_configure_target(kinemesh_fuzzer)
  set(sanitisers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
  target_compile_options(kinemesh_fuzzer PRIVATE ${sanitisers} -O1 -gline-tables-only)
  target_compile_definitions(kinemesh_fuzzer PRIVATE _GLIBCXX_ASSERTIONS OMPI_SKIP_MPICXX)
  target_link_options(kinemesh_fuzzer PRIVATE ${sanitisers})
  target_link_libraries(kinemesh_fuzzer PRIVATE Boost::headers fmt::fmt MPI::MPI_C nlohmann_json::nlohmann_json TBB::tbb ZLIB::ZLIB)
endif()
