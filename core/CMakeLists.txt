# Apart, so that the file layer builds without Eigen.
add_library(ddf_calendar STATIC calendar.cpp)
target_link_libraries(ddf_calendar PRIVATE fmt::fmt)

add_library(ddf_core STATIC document.cpp reader.cpp linear_algebra.cpp matrix.cpp memory.cpp nearest.cpp ranks.cpp)
target_link_libraries(ddf_core PUBLIC ddf_calendar fmt::fmt PRIVATE Eigen3::Eigen)
