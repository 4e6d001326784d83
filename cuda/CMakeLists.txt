# The tests compile this same list for the emulator.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp *.cu)
list(FILTER sources EXCLUDE REGEX "^(nccl/|absent|runtime/driver|runtime/blas_library)")
if(DDF_NCCL_INCLUDE_DIR)
  list(APPEND sources nccl/all_reduce.cpp)
else()
  list(APPEND sources nccl/absent.cpp)
endif()
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(ddf_cuda_sources ${sources} PARENT_SCOPE)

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
  runtime/driver.cpp)
if(DDF_NCCL_INCLUDE_DIR)
  target_sources(ddf_cuda PRIVATE nccl/library.cpp)
  target_include_directories(ddf_cuda SYSTEM PRIVATE ${DDF_NCCL_INCLUDE_DIR})
endif()
set_target_properties(ddf_cuda PROPERTIES UNITY_BUILD OFF)
target_compile_options(ddf_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${ddf_nvcc_flags}>")
# The static runtime looks for the driver on its first call, so the program starts without one.
target_link_libraries(ddf_cuda PUBLIC ddf_backend PRIVATE CUDA::cudart_static ${CMAKE_DL_LIBS})
