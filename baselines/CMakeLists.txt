add_library(ddf_baselines STATIC
  classical.cpp ensemble.cpp ensemble_kalman_filter.cpp gaussian.cpp grid_density.cpp
  grid_filter.cpp kalman.cpp kernel_density.cpp latest_filter.cpp likelihood.cpp localization.cpp particle_filter.cpp
  prior_filter.cpp)
target_link_libraries(ddf_baselines PUBLIC ddf_backend)
