# Apart, so that the file layer builds without Eigen.
add_library(ddf_calendar STATIC calendar.cpp)
target_link_libraries(ddf_calendar PRIVATE date::date-tz fmt::fmt)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/calendar[.]cpp$")
add_library(ddf_core STATIC ${sources})
target_link_libraries(ddf_core PUBLIC ddf_calendar fmt::fmt PRIVATE Eigen3::Eigen)

# Only the matrices repay the optimiser's time.
ddf_optimise(ddf_core 1)
ddf_optimise_files(3 algebra/linear_algebra.cpp algebra/matrix.cpp)
ddf_optimise_files(2 algebra/sparse.cpp)
