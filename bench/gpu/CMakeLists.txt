# The programs of the GPU kit, which scripts/pack-gpu-kit gathers. They spend their time in the libraries.
add_compile_options(-O1)

add_library(ddf_gpu_cases OBJECT EXCLUDE_FROM_ALL cases.cpp)
target_link_libraries(ddf_gpu_cases PUBLIC ddf_host)

add_executable(ddf_contender EXCLUDE_FROM_ALL contender.cpp filter_entrant.cpp training_entrant.cpp ../our_step.cpp)
target_link_libraries(ddf_contender PRIVATE ddf_gpu_cases ddf_device CLI11::CLI11)

# It is a program of its own, so that a LibTorch that does not load costs only its own rows.
add_executable(ddf_libtorch_contender EXCLUDE_FROM_ALL libtorch_contender.cpp)
target_link_libraries(ddf_libtorch_contender PRIVATE ddf_gpu_cases ddf_peer)
set_target_properties(ddf_libtorch_contender PROPERTIES SKIP_BUILD_RPATH ON)
