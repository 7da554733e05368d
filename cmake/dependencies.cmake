# The libraries that Kinemesh needs. packages.txt lists their Debian packages.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "Kinemesh needs deal.II 9.4 or later. On Debian, ./run build installs it; "
                      "elsewhere pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()
foreach(feature MPI P4EST TRILINOS UMFPACK)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} was built without ${feature}. "
                        "Build it with -DDEAL_II_WITH_${feature}=ON.")
  endif()
endforeach()
if(CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug")
  set(KINEMESH_DEAL_II_BUILD DEBUG)
else()
  set(KINEMESH_DEAL_II_BUILD RELEASE)
endif()
if(NOT TARGET ${DEAL_II_TARGET_${KINEMESH_DEAL_II_BUILD}})
  include(${DEAL_II_TARGET_CONFIG})
endif()

find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
find_package(fmt 9 REQUIRED)
find_package(MPI REQUIRED COMPONENTS C)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(TBB REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)

# glibc has SIMD versions of all the common functions from 2.35 on; tanh is one of the later ones.
include(CheckLibraryExists)
check_library_exists(mvec _ZGVdN4v_tanh "" KINEMESH_HAVE_LIBMVEC)
