# DDF_TORCH is the folder of a LibTorch. Its own CMake package would insist on a matching toolkit.
find_package(CLI11 REQUIRED)
foreach(name torch torch_cpu c10)
  find_library(ddf_${name}_library ${name} PATHS ${DDF_TORCH}/lib NO_DEFAULT_PATH NO_CACHE REQUIRED)
  list(APPEND ddf_torch_libraries ${ddf_${name}_library})
endforeach()

add_library(ddf_peer OBJECT EXCLUDE_FROM_ALL
  peer/arrays.cpp peer/filters.cpp peer/mixture.cpp peer/networks.cpp peer/recursion.cpp peer/session.cpp
  peer/twins.cpp)
target_include_directories(ddf_peer SYSTEM PRIVATE
  ${DDF_TORCH}/include ${DDF_TORCH}/include/torch/csrc/api/include)
# Nothing refers to LibTorch's CUDA half, which registers itself when it is loaded.
target_link_libraries(ddf_peer INTERFACE
  -Wl,--allow-shlib-undefined,--push-state,--no-as-needed ${ddf_torch_libraries} -Wl,--pop-state)
# The time goes into LibTorch's kernels, and the build's into its headers.
target_compile_options(ddf_peer PRIVATE -O1)
set_target_properties(ddf_peer PROPERTIES UNITY_BUILD ON)

add_executable(ddf_bench EXCLUDE_FROM_ALL
  accuracy.cpp contest.cpp cost_table.cpp csv_cases.cpp filtering_cases.cpp formula_cases.cpp
  kernel_table.cpp main.cpp our_step.cpp package_cases.cpp peak.cpp peer_process.cpp
  scaling_cases.cpp session.cpp timing.cpp training_cases.cpp)
target_link_libraries(ddf_bench PRIVATE ddf_device ddf_host ddf_peer CLI11::CLI11 hwy::hwy)
target_compile_definitions(ddf_bench PRIVATE DDF_SOURCE="${PROJECT_SOURCE_DIR}"
  $<TARGET_PROPERTY:ddf_cpu,COMPILE_DEFINITIONS>)
target_compile_options(ddf_bench PRIVATE -O1)
# LibTorch's own libgomp is to come before the system's, which CMake's search path would warn of.
target_link_options(ddf_bench PRIVATE -Wl,-rpath,${DDF_TORCH}/lib)
set_target_properties(ddf_bench PROPERTIES SKIP_BUILD_RPATH ON UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 32)
set_source_files_properties(peak.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON)

add_subdirectory(gpu)
