# Apart, so that the file layer builds without Eigen.
add_library(ddf_calendar STATIC calendar.cpp)
target_link_libraries(ddf_calendar PRIVATE date::date-tz fmt::fmt)

add_library(ddf_core STATIC
  covariance_matrix.cpp document.cpp filter.cpp gaussian.cpp input_table.cpp linear_algebra.cpp
  marginal.cpp matrix.cpp memory.cpp nearest.cpp ranks.cpp reader.cpp sparse.cpp)
target_link_libraries(ddf_core PUBLIC ddf_calendar fmt::fmt PRIVATE Eigen3::Eigen)

# Only the matrices repay the optimiser's time.
ddf_optimise(ddf_core 1)
ddf_optimise_files(3 linear_algebra.cpp matrix.cpp)
ddf_optimise_files(2 sparse.cpp)
