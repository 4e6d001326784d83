file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_baselines STATIC ${sources})
target_link_libraries(ddf_baselines PUBLIC ddf_backend)

# The loops of the grid filter and of small Gaussians are all that vectorises here.
ddf_optimise(ddf_baselines 2)
ddf_optimise_files(3 gaussian/covariance_root.cpp gaussian/gaussian.cpp grid/density.cpp grid/integral.cpp)
