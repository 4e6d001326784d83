cmake_minimum_required(VERSION 3.22)
find_program(DDF_ANY_COMPILER NAMES c++ g++ clang++ NO_CACHE)
if(NOT DDF_ANY_COMPILER AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  message(FATAL_ERROR "ddf needs a C++20 compiler. On Debian or Ubuntu this installs all that it needs:\n"
    "  sudo apt-get install g++ libfmt-dev libeigen3-dev libhwy-dev libtomlplusplus-dev "
    "nlohmann-json3-dev libutf8proc-dev libnlopt-dev libcli11-dev libhowardhinnant-date-dev tzdata "
    "python3-dev")
endif()
project(ddf VERSION 0.2.0 DESCRIPTION "Deep density filters" LANGUAGES CXX)

option(DDF_CUDA "Build the CUDA back end where the toolkit is found" ON)
option(DDF_MPI "Let the program run under MPI where that is found" ON)
option(DDF_THIS_CPU "Build only the SIMD kernels that this machine would pick" OFF)
option(DDF_PROGRAM "Build the ddf program, the examples and the rules that install" ${PROJECT_IS_TOP_LEVEL})
option(DDF_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(DDF_PYTHON "Build the Python extension" OFF)
option(DDF_WERROR "Treat warnings as errors" OFF)
option(DDF_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(DDF_FUZZ "Instrument the code for libFuzzer, which needs Clang" OFF)
set(DDF_TORCH "" CACHE PATH "The folder of a LibTorch, which the benchmark alone needs")

include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Cuda.cmake)

add_subdirectory(core)
add_subdirectory(models)
add_subdirectory(optim)
add_subdirectory(backend)
add_subdirectory(baselines)
add_subdirectory(cpu)
add_subdirectory(cuda)
add_subdirectory(host)
add_subdirectory(api)

if(DDF_PROGRAM OR DDF_TESTS OR DDF_PYTHON)
  add_subdirectory(cli)
endif()

if(DDF_PYTHON)
  add_subdirectory(python)
endif()

if(DDF_PROGRAM OR DDF_TESTS)
  add_subdirectory(examples)
  include(cmake/Install.cmake)
endif()

if(DDF_TORCH)
  add_subdirectory(bench)
endif()

if(DDF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
