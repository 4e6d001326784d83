# The tests compile this same list for the emulator, which stands in for NVIDIA's libraries.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp *.cu)
list(FILTER sources EXCLUDE REGEX "^nccl/|^absent|driver|_library")
if(DDF_NCCL_INCLUDE_DIR)
  list(APPEND sources nccl/all_reduce.cpp)
else()
  list(APPEND sources nccl/absent.cpp)
endif()
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(ddf_cuda_sources ${sources} PARENT_SCOPE)

# NVRTC gets the kernels' templates as one text in the program, so a user needs no headers. Each of
# these may include only those before it, and what jit/standard_library.cuh stands in for.
foreach(header
    cuda/jit/standard_library.cuh core/base/portable.hpp core/base/philox.hpp optim/adam.hpp
    models/expression/special_functions.hpp models/expression/quantiles.hpp models/sde.hpp
    models/drivers.hpp backend/operations/arguments.hpp backend/operations/model_operations.hpp
    cuda/device/dynamic_shared.cuh cuda/device/random.cuh cuda/paths/arguments.hpp
    cuda/paths/team.cuh cuda/paths/kernels.cuh)
  file(READ ${PROJECT_SOURCE_DIR}/${header} text)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${header})
  string(REGEX REPLACE "#(include|pragma once)[^\n]*\n+" "" text "${text}")
  string(APPEND templates "// ${header}\n${text}\n")
endforeach()
configure_file(paths/kernel_templates.cpp.in kernel_templates.cpp @ONLY)
add_library(ddf_kernel_templates STATIC EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/kernel_templates.cpp)
target_compile_options(ddf_kernel_templates PRIVATE -Wno-overlength-strings)

if(NOT DDF_WITH_NVCC)
  add_library(ddf_cuda STATIC absent.cpp)
  target_link_libraries(ddf_cuda PUBLIC ddf_backend)
  return()
endif()

# nvcc parses the standard library again for each file and architecture, which takes longer than
# compiling the kernels. So they are one translation unit, and Thrust's user is a second.
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "\\.cu$")
list(FILTER kernels EXCLUDE REGEX "/resample\\.cu$")
list(REMOVE_ITEM sources ${kernels})
list(TRANSFORM kernels REPLACE "^(.+)$" "#include \"\\1\"\n")
string(CONCAT includes ${kernels})
file(CONFIGURE OUTPUT kernels.cu CONTENT "${includes}")

add_library(ddf_cuda STATIC ${CMAKE_CURRENT_BINARY_DIR}/kernels.cu ${sources} runtime/blas_library.cpp
  runtime/driver.cpp jit/module_library.cpp jit/nvrtc_library.cpp)
if(DDF_NCCL_INCLUDE_DIR)
  target_sources(ddf_cuda PRIVATE nccl/library.cpp)
  target_include_directories(ddf_cuda SYSTEM PRIVATE ${DDF_NCCL_INCLUDE_DIR})
endif()
set_target_properties(ddf_cuda PROPERTIES UNITY_BUILD OFF)
target_compile_options(ddf_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${ddf_nvcc_flags}>")
# The static runtime looks for the driver on its first call, so the program starts without one.
target_link_libraries(ddf_cuda PUBLIC ddf_backend PRIVATE ddf_kernel_templates CUDA::cudart_static ${CMAKE_DL_LIBS})
