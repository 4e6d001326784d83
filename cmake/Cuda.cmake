# Decides whether nvcc builds the CUDA back end, and sets DDF_WITH_NVCC and ddf_nvcc_flags.

set(DDF_WITH_NVCC OFF)
if(NOT CUDAToolkit_FOUND)
  message(STATUS "CUDA back end: not built (DDF_CUDA is off, or there is no toolkit)")
  return()
endif()
if(DDF_SANITIZE)
  message(STATUS "CUDA back end: emulated only, as the sanitizers do not reach device code")
  return()
endif()

# Machine code for Turing, Ampere (which also serves Ada) and Hopper, and PTX for what follows.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 90 CACHE STRING "GPU architectures to compile for")
endif()
if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
enable_language(CUDA)
set(DDF_WITH_NVCC ON)
message(STATUS "CUDA back end: built for ${CMAKE_CUDA_ARCHITECTURES}")

# Programs in the build folder find this toolkit's cuBLAS and NVRTC. Installing them drops the path.
list(APPEND CMAKE_BUILD_RPATH ${CUDAToolkit_LIBRARY_DIR})

# CMake before 3.25.2 does not know nvcc's flag for C++20.
if(NOT CMAKE_CUDA20_STANDARD_COMPILE_OPTION)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()
set(CMAKE_CUDA_STANDARD 20)
# Only the back end's own target links the runtime; the emulated tests must not.
set(CMAKE_CUDA_RUNTIME_LIBRARY None)

# nvcc would leave machine code of this size uncompressed, and the program twice as large.
set(ddf_nvcc_flags -lineinfo -Xfatbin=-compress-all -Xptxas=-warn-spills
    -Xcompiler=-Wall,-Wextra,-Wno-missing-field-initializers)
if(DDF_WERROR)
  list(APPEND ddf_nvcc_flags -Werror=all-warnings -Xptxas=-Werror)
endif()
