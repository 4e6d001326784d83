# Every dependency is a system package; scripts/install-packages names them.

# Notes the Debian package if it is not found.
macro(ddf_need debian name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    list(APPEND ddf_missing ${debian})
  endif()
endmacro()

find_package(Threads REQUIRED)

set(ddf_missing "")
ddf_need(libfmt-dev fmt)
ddf_need(libeigen3-dev Eigen3 3.4 NO_MODULE)
ddf_need(libhwy-dev hwy)
ddf_need(libtomlplusplus-dev tomlplusplus)
ddf_need(nlohmann-json3-dev nlohmann_json)
ddf_need(libc6-dev Iconv)
ddf_need(libhowardhinnant-date-dev date)
if(DDF_PROGRAM OR DDF_TESTS OR DDF_PYTHON)
  ddf_need(libcli11-dev CLI11)
endif()
if(DDF_PYTHON)
  ddf_need(python3-dev Python 3.10 COMPONENTS Interpreter Development.Module)
endif()
# NLopt's CMake package has another name for each of its builds.
find_path(DDF_NLOPT_INCLUDE_DIR nlopt.h)
find_library(DDF_NLOPT_LIBRARY nlopt)
if(NOT DDF_NLOPT_INCLUDE_DIR OR NOT DDF_NLOPT_LIBRARY)
  list(APPEND ddf_missing libnlopt-dev)
endif()
# Debian has no CMake package for utf8proc.
find_path(DDF_UTF8PROC_INCLUDE_DIR utf8proc.h)
find_library(DDF_UTF8PROC_LIBRARY utf8proc)
if(NOT DDF_UTF8PROC_INCLUDE_DIR OR NOT DDF_UTF8PROC_LIBRARY)
  list(APPEND ddf_missing libutf8proc-dev)
endif()
if(ddf_missing)
  list(JOIN ddf_missing " " ddf_missing)
  message(FATAL_ERROR "ddf lacks some packages. On Debian or Ubuntu, run:\n"
    "  sudo apt-get install ${ddf_missing}")
endif()

# Without this assembler, formulas are only interpreted.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64" AND UNIX)
  find_path(DDF_XBYAK_INCLUDE_DIR xbyak/xbyak.h)
endif()

find_package(OpenMP REQUIRED COMPONENTS CXX)

if(DDF_CUDA)
  find_package(CUDAToolkit 12 QUIET)
endif()
if(CUDAToolkit_FOUND)
  # The library is loaded at run time, so the header is all that a build needs.
  find_path(DDF_NCCL_INCLUDE_DIR nccl.h HINTS ${CUDAToolkit_INCLUDE_DIRS} ENV NCCL_ROOT PATH_SUFFIXES include)
endif()

if(DDF_MPI AND (DDF_PROGRAM OR DDF_TESTS))
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI 3 QUIET COMPONENTS CXX)
endif()
