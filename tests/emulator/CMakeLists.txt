find_package(Boost 1.74 REQUIRED COMPONENTS context)

# CUDA 13 moved Thrust into a folder of its own.
find_path(DDF_THRUST_INCLUDE_DIR thrust/version.h
  PATHS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl NO_DEFAULT_PATH REQUIRED)

add_library(ddf_emulator STATIC
  api/cublas.cpp
  api/devices.cpp
  api/errors.cpp
  api/graphs.cpp
  api/launch.cpp
  api/memory.cpp
  api/streams.cpp
  control.cpp
  device/block.cpp
  device/device.cpp
  device/fault.cpp
  device/fibre.cpp
  device/graph.cpp
  device/intrinsics.cpp
  device/kernels.cpp
  device/memory.cpp
  device/pages.cpp
  device/streams.cpp
  device/tensor_core.cpp
  device/traffic.cpp)
target_include_directories(ddf_emulator BEFORE PUBLIC include)
target_include_directories(ddf_emulator SYSTEM PUBLIC
  ${CUDAToolkit_INCLUDE_DIRS} ${DDF_THRUST_INCLUDE_DIR})
target_compile_definitions(ddf_emulator PUBLIC THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_link_libraries(ddf_emulator PUBLIC ${CMAKE_DL_LIBS} PRIVATE Boost::context fmt::fmt)
# Kernels that are compiled at run time find the emulator in the program.
target_link_options(ddf_emulator INTERFACE -rdynamic)
if(DDF_NCCL_INCLUDE_DIR)
  target_sources(ddf_emulator PRIVATE api/nccl.cpp)
  target_include_directories(ddf_emulator SYSTEM PUBLIC ${DDF_NCCL_INCLUDE_DIR})
endif()

# ptxas fuses a product with the sum after it. So does g++, where the processor can.
include(CheckCXXSourceRuns)
check_cxx_source_runs([[int main() { return __builtin_cpu_supports("fma") ? 0 : 1; }]] DDF_HAS_FMA)

# ddf_emulate_cuda(target): compiles the target's .cu files as C++ and links it to the emulator.
# Call it in the folder that defines the target, after its last source is added.
function(ddf_emulate_cuda target)
  get_target_property(cuda_sources ${target} SOURCES)
  list(FILTER cuda_sources INCLUDE REGEX "\\.cu$")
  set_source_files_properties(${cuda_sources} PROPERTIES LANGUAGE CXX)
  # Like nvcc, include the runtime unasked, know `#pragma unroll` and let float4 alias float.
  target_compile_options(${target} PRIVATE
    -include cuda_runtime.h -Wno-unknown-pragmas -fno-strict-aliasing
    $<$<BOOL:${DDF_HAS_FMA}>:-mfma -ffp-contract=fast>)
  # Ahead of the project's root too, which holds the real cuda/device/dynamic_shared.cuh.
  target_include_directories(${target} BEFORE PRIVATE ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include)
  target_link_libraries(${target} PUBLIC ddf_emulator)
endfunction()

# ddf_trace_memory(target): the same, and emulator::traffic() then sees the kernels' accesses. They
# are not optimised, so that each access in the source stays one. ASan cannot be combined with it.
add_library(ddf_emulated_accesses OBJECT api/accesses.cpp)
target_link_libraries(ddf_emulated_accesses PUBLIC ddf_emulator)
function(ddf_trace_memory target)
  ddf_emulate_cuda(${target})
  # The guards of static variables would need further hooks, for their atomics.
  target_compile_options(${target} PRIVATE -O0 -fsanitize=thread -fno-threadsafe-statics -Wno-tsan)
  target_link_libraries(${target} INTERFACE $<TARGET_OBJECTS:ddf_emulated_accesses>)
endfunction()

# ddf_emulate_jit(target flags...): the target's emulated_jit.cpp compiles kernels with these flags,
# against a precompiled <cuda_runtime.h>. They are kept until that header changes.
function(ddf_emulate_jit target)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${target}-kernels)
  set(headers ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include)
  file(GLOB_RECURSE dependencies ${headers}/*)
  list(TRANSFORM CUDAToolkit_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE toolkit)
  set(compiler ${CMAKE_CXX_COMPILER} -std=c++20 -fPIC -fno-strict-aliasing -fno-semantic-interposition
      -w -I${headers} ${toolkit} ${ARGN})
  if(DDF_HAS_FMA)
    list(APPEND compiler -mfma -ffp-contract=fast)
  endif()
  add_custom_command(OUTPUT ${folder}/jit.hpp.gch
    COMMAND ${CMAKE_COMMAND} -E rm -rf ${folder}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${folder}
    COMMAND ${compiler} -x c++-header ${headers}/jit.hpp -o ${folder}/jit.hpp.gch
    DEPENDS ${dependencies})
  target_sources(${target} PRIVATE ${folder}/jit.hpp.gch)
  list(INSERT compiler 1 -I${folder})
  list(JOIN compiler " " compiler)
  target_compile_definitions(${target} PRIVATE
    DDF_MODULE_FOLDER="${folder}" DDF_MODULE_COMPILER="${compiler}")
endfunction()

ddf_add_test(emulator
  SOURCES checks/cublas.cu checks/launch.cu checks/libraries.cu checks/memory.cu checks/mma.cu
          checks/streams.cu checks/support.cpp checks/threads.cu
  LABELS cuda-emulated)
ddf_emulate_cuda(test_emulator)
