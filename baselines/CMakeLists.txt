file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_baselines STATIC ${sources})
target_link_libraries(ddf_baselines PUBLIC ddf_backend)

# The loops of the grid filter and of small Gaussians are all that vectorises here.
ddf_optimise(ddf_baselines 2)
ddf_optimise_files(3 covariance_root.cpp grid_density.cpp grid_integral.cpp small_gaussian.cpp)
