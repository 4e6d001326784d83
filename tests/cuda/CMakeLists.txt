# The back end's own sources under g++. Their compile commands are also what clang-tidy reads.
add_library(ddf_cuda_emulated STATIC ${ddf_cuda_sources} emulated_blas.cpp)
target_link_libraries(ddf_cuda_emulated PUBLIC ddf_backend)
if(DDF_NCCL_INCLUDE_DIR)
  target_sources(ddf_cuda_emulated PRIVATE emulated_nccl.cpp)
endif()
ddf_emulate_cuda(ddf_cuda_emulated)

add_library(ddf_emulated_gpus STATIC emulated_gpus.cpp)
target_link_libraries(ddf_emulated_gpus PUBLIC ddf_cuda_emulated)
if(DDF_WITH_NVCC)
  add_library(ddf_real_gpus STATIC real_gpus.cpp)
  target_link_libraries(ddf_real_gpus PUBLIC ddf_cuda ddf_test_main)
endif()

add_library(ddf_training_step STATIC training_step.cpp)
target_link_libraries(ddf_training_step PUBLIC ddf_check)

# ddf_add_gpu_test(name libraries...): name_test.cpp, on the emulator and on the machine's own GPU.
function(ddf_add_gpu_test name)
  add_library(ddf_gpu_${name} OBJECT ${name}_test.cpp)
  target_link_libraries(ddf_gpu_${name} PUBLIC ddf_test_main ${ARGN})
  ddf_add_test(emulated_${name} LIBRARIES ddf_gpu_${name} ddf_emulated_gpus LABELS cuda-emulated)
  if(DDF_WITH_NVCC)
    ddf_add_test(gpu_${name} LIBRARIES ddf_gpu_${name} ddf_real_gpus LABELS gpu)
    set_tests_properties(gpu_${name} PROPERTIES SKIP_RETURN_CODE 77)
  endif()
endfunction()

ddf_add_gpu_test(backend ddf_reference ddf_training_step)
ddf_add_gpu_test(large ddf_check ddf_reference)
ddf_add_gpu_test(filter ddf_cpu ddf_host)

ddf_add_test(emulated_graph
  SOURCES graph_test.cpp
  LIBRARIES ddf_cpu ddf_emulated_gpus ddf_host ddf_reference ddf_training_step
  LABELS cuda-emulated)
ddf_add_test(emulated_device
  SOURCES device_test.cpp ${PROJECT_SOURCE_DIR}/host/device/device.cpp
  LIBRARIES ddf_check ddf_cpu ddf_cuda_emulated
  LABELS cuda-emulated)
