add_library(ddf_reference STATIC
  chain.cpp ensemble.cpp gaussians.cpp guide.cpp kalman.cpp layers.cpp mixture.cpp mlp.cpp models.cpp
  reference_backend.cpp rows.cpp training.cpp transforms.cpp)
target_link_libraries(ddf_reference PUBLIC ddf_backend)
