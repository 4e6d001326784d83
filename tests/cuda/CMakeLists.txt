# The back end's own sources under g++. Their compile commands are also what clang-tidy reads.
set(emulated_sources ${ddf_cuda_sources} emulated_blas.cpp emulated_driver.cpp emulated_jit.cpp)
if(DDF_NCCL_INCLUDE_DIR)
  list(APPEND emulated_sources emulated_nccl.cpp)
endif()
add_library(ddf_cuda_emulated STATIC ${emulated_sources})
target_link_libraries(ddf_cuda_emulated PUBLIC ddf_backend ddf_kernel_templates)
ddf_emulate_cuda(ddf_cuda_emulated)
ddf_emulate_jit(ddf_cuda_emulated -Og ${ddf_sanitizers})

get_target_property(device_sources ddf_device SOURCES)
list(TRANSFORM device_sources PREPEND ${PROJECT_SOURCE_DIR}/host/device/)
add_library(ddf_device_emulated STATIC ${device_sources})
target_link_libraries(ddf_device_emulated PUBLIC ddf_check ddf_cpu ddf_cuda_emulated ${CMAKE_DL_LIBS})
target_compile_options(ddf_device_emulated PRIVATE -O0)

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
ddf_add_gpu_test(batch ddf_cpu ddf_host)

add_library(ddf_problem_cases STATIC problem_cases.cpp)
target_link_libraries(ddf_problem_cases PUBLIC ddf_check ddf_host ddf_reference)
target_compile_definitions(ddf_problem_cases PRIVATE DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
target_compile_options(ddf_problem_cases PRIVATE -O0)
ddf_add_gpu_test(problems ddf_problem_cases)
set_property(TEST emulated_problems APPEND PROPERTY LABELS slow)

# A target in both builds, since the linter reads the sanitizers' compile commands.
add_library(ddf_compiler_test OBJECT EXCLUDE_FROM_ALL compiler_test.cpp
  ${PROJECT_SOURCE_DIR}/cuda/jit/nvrtc_library.cpp ${PROJECT_SOURCE_DIR}/cuda/jit/module_library.cpp)
target_link_libraries(ddf_compiler_test PUBLIC ddf_problem_cases ddf_test_main)
target_include_directories(ddf_compiler_test SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_options(ddf_compiler_test PRIVATE -O0)
if(DDF_WITH_NVCC)
  ddf_add_test(compiler LIBRARIES ddf_compiler_test ddf_cuda)
endif()

# The first four in one program for the GPU kit, which then holds their kernels only once.
if(DDF_WITH_NVCC)
  add_executable(ddf_gpu_tests EXCLUDE_FROM_ALL)
  target_link_libraries(ddf_gpu_tests PRIVATE
    ddf_gpu_backend ddf_gpu_large ddf_gpu_filter ddf_gpu_batch ddf_real_gpus)
endif()

add_executable(ddf_gpu_plan plan.cpp stand_in.cpp ${PROJECT_SOURCE_DIR}/bench/our_step.cpp)
target_link_libraries(ddf_gpu_plan PRIVATE ddf_cpu ddf_cuda_emulated ddf_host)
target_compile_options(ddf_gpu_plan PRIVATE -O0)
add_test(NAME gpu_plan COMMAND ddf_gpu_plan)
set_tests_properties(gpu_plan PROPERTIES LABELS "cuda-emulated;slow")

# A target in both builds, since the linter reads the sanitizers' compile commands.
add_library(ddf_traffic_kernels OBJECT EXCLUDE_FROM_ALL traffic_kernels.cu)
if(DDF_SANITIZE)
  ddf_emulate_cuda(ddf_traffic_kernels)
else()
  ddf_trace_memory(ddf_traffic_kernels)
  # The back end once more, with its accesses reported.
  add_library(ddf_cuda_traced OBJECT ${emulated_sources})
  target_link_libraries(ddf_cuda_traced PUBLIC ddf_backend ddf_kernel_templates)
  ddf_trace_memory(ddf_cuda_traced)
  ddf_emulate_jit(ddf_cuda_traced -O0 -fsanitize=thread)
  ddf_add_test(emulated_traffic
    SOURCES traffic_test.cpp
    LIBRARIES ddf_cuda_traced ddf_traffic_kernels ddf_training_step
    LABELS cuda-emulated)
endif()

ddf_add_test(emulated_graph
  SOURCES graph_test.cpp
  LIBRARIES ddf_cpu ddf_emulated_gpus ddf_host ddf_reference ddf_training_step
  LABELS cuda-emulated)
ddf_add_test(emulated_device
  SOURCES device_test.cpp choice_test.cpp
  LIBRARIES ddf_device_emulated ddf_host
  LABELS cuda-emulated)

add_test(NAME gpu_kit_runner COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/kit_runner_test)
set_tests_properties(gpu_kit_runner PROPERTIES LABELS slow)

# A program that lies as the Python extension does, beside a folder like that of NVIDIA's wheels.
set(site ${CMAKE_CURRENT_BINARY_DIR}/site-packages)
add_library(ddf_wheel_stand_in MODULE wheel_stand_in.cpp)
set_target_properties(ddf_wheel_stand_in PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${site}/nvidia/some/lib)
ddf_add_test(shared_library SOURCES shared_library_test.cpp LIBRARIES ddf_core ${CMAKE_DL_LIBS} LABELS slow)
target_include_directories(test_shared_library SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
set_target_properties(test_shared_library PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${site}/ddf)
add_dependencies(test_shared_library ddf_wheel_stand_in)
