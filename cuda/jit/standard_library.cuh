// NVRTC has no standard headers. These are the few names that the headers which it compiles take
// from them, so that a user's machine needs no headers at all.
#pragma once

#ifdef __CUDACC_RTC__

#define INFINITY __int_as_float(0x7F800000)
#define NAN __int_as_float(0x7FC00000)

namespace std {

using uint8_t = unsigned char;
using int32_t = int;
using uint32_t = unsigned;
using uint64_t = unsigned long;
using ptrdiff_t = long;

using ::abs, ::acos, ::asin, ::atan, ::atan2, ::cos, ::cosh, ::erf, ::erfc, ::exp, ::expm1, ::fabs,
    ::floor, ::isnan, ::lgamma, ::log, ::log1p, ::pow, ::rint, ::sin, ::sinh, ::sqrt, ::tan, ::tanh;

template <class T>
struct numeric_limits {
  static T infinity() { return INFINITY; }
};

}  // namespace std

#endif
