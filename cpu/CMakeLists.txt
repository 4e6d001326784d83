file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_cpu STATIC ${sources})
find_package(Threads REQUIRED)
target_link_libraries(ddf_cpu PUBLIC ddf_backend PRIVATE hwy::hwy OpenMP::OpenMP_CXX Threads::Threads)
target_compile_options(ddf_cpu PRIVATE -ffp-contract=fast)
if(DDF_XBYAK_INCLUDE_DIR)
  target_include_directories(ddf_cpu SYSTEM PRIVATE ${DDF_XBYAK_INCLUDE_DIR})
  set_source_files_properties(model/assembler.cpp PROPERTIES
    COMPILE_DEFINITIONS DDF_XBYAK COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()
# SSSE3 adds nothing to SSE4 here. Vectors without a fixed size cannot form arrays of sums.
set(unused HWY_SSSE3 HWY_SVE HWY_SVE2 HWY_SVE_256 HWY_SVE2_128 HWY_RVV)
if(DDF_THIS_CPU)
  # Plain loops are always built, so the program still runs on any other machine.
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -march=native -dM -E -x c++ /dev/null
                  OUTPUT_VARIABLE macros ERROR_QUIET)
  if(macros MATCHES __AVX512VL__)
    list(APPEND unused HWY_AVX2 HWY_SSE4)
  elseif(macros MATCHES __AVX2__)
    list(APPEND unused HWY_AVX3 HWY_SSE4)
  endif()
endif()
list(JOIN unused "|" unused)
target_compile_definitions(ddf_cpu PRIVATE "HWY_DISABLED_TARGETS=(${unused})")
# Highway has a file include itself once for each target, so files cannot be merged.
set_target_properties(ddf_cpu PROPERTIES UNITY_BUILD OFF)
# ccache and clang-tidy cannot use a precompiled header, so only a first, quick build has one.
if(DDF_THIS_CPU)
  target_precompile_headers(ddf_cpu PRIVATE <algorithm> <cmath> <functional> <hwy/base.h>
    runtime/kernels.hpp)
  if(macros MATCHES __x86_64__)
    target_precompile_headers(ddf_cpu PRIVATE <immintrin.h>)
  endif()
endif()
