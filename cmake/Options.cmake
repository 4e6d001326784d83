# Compiler settings shared by every target of the project.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(PROJECT_IS_TOP_LEVEL AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  find_program(DDF_CCACHE ccache)
  if(DDF_CCACHE)
    # Paths count from the checkout, so that a new clone finds what another has compiled.
    set(CMAKE_CUDA_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${DDF_CCACHE})
    # The compiler's own list of headers spares each miss a run of the preprocessor.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_DEPEND=1 ${CMAKE_CUDA_COMPILER_LAUNCHER})
  endif()
endif()

# Without errno and traps, sqrt and selects vectorise. NaN and infinity keep their meaning.
set(ddf_cxx_flags -Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor -Woverloaded-virtual
    -Wno-missing-field-initializers -fno-math-errno -fno-trapping-math -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 sees overlapping copies in std::string's operator+ (its bug 105329).
  list(APPEND ddf_cxx_flags -Wno-restrict)
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  # Inside a project that names no build type the kernels would otherwise not be optimised.
  list(APPEND ddf_cxx_flags -O3)
endif()
if(DDF_WERROR)
  list(APPEND ddf_cxx_flags -Werror)
endif()
if(DDF_SANITIZE)
  set(ddf_sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  list(APPEND ddf_cxx_flags ${ddf_sanitizers} -fno-omit-frame-pointer)
  add_link_options(${ddf_sanitizers})
endif()
if(DDF_FUZZ)
  list(APPEND ddf_cxx_flags -fsanitize=fuzzer-no-link)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${ddf_cxx_flags}>")
include_directories(${PROJECT_SOURCE_DIR})

# Lowers the optimisation of a target whose code is not hot, which shortens the build. The level
# must be at least 1: the linker keeps one copy of each inline function, and hot code would get an
# unoptimised one.
function(ddf_optimise target level)
  if(NOT DDF_SANITIZE)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O${level}>)
  endif()
endfunction()

# Compiles the hot files of such a target on their own.
function(ddf_optimise_files level)
  if(NOT DDF_SANITIZE)
    set_source_files_properties(${ARGN} PROPERTIES
      SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS $<$<CONFIG:Release>:-O${level}>)
  endif()
endfunction()
