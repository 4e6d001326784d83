add_library(ddf_backend STATIC
  backend.cpp cost.cpp domain_guard.cpp gaussian_set.cpp model_operations.cpp profile.cpp
  sample_statistics.cpp)
target_link_libraries(ddf_backend PUBLIC ddf_models)
add_subdirectory(check)
