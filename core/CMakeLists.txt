add_library(ddf_core STATIC
  document.cpp linear_algebra.cpp matrix.cpp memory.cpp nearest.cpp ranks.cpp reader.cpp)
target_link_libraries(ddf_core PUBLIC fmt::fmt PRIVATE Eigen3::Eigen)
