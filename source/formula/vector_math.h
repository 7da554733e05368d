#pragma once

// glibc has SIMD versions of these functions in libmvec, but announces them only under -ffast-math,
// which would also let the compiler assume that no value is NaN. So they are announced here.

#include <cmath>

#if defined(KINEMESH_HAVE_LIBMVEC) && !defined(__clang__)
#define KINEMESH_VECTOR __attribute__((simd("notinbranch"))) double
extern "C" {
KINEMESH_VECTOR sin(double) noexcept;
KINEMESH_VECTOR cos(double) noexcept;
KINEMESH_VECTOR tan(double) noexcept;
KINEMESH_VECTOR asin(double) noexcept;
KINEMESH_VECTOR acos(double) noexcept;
KINEMESH_VECTOR atan(double) noexcept;
KINEMESH_VECTOR sinh(double) noexcept;
KINEMESH_VECTOR cosh(double) noexcept;
KINEMESH_VECTOR exp(double) noexcept;
KINEMESH_VECTOR log(double) noexcept;
KINEMESH_VECTOR cbrt(double) noexcept;
KINEMESH_VECTOR erf(double) noexcept;
KINEMESH_VECTOR erfc(double) noexcept;
KINEMESH_VECTOR pow(double, double) noexcept;
KINEMESH_VECTOR atan2(double, double) noexcept;
KINEMESH_VECTOR hypot(double, double) noexcept;
}
#undef KINEMESH_VECTOR
#endif
