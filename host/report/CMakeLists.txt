file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_report STATIC ${sources})
target_link_libraries(ddf_report PRIVATE ddf_host fmt::fmt)
ddf_optimise(ddf_report 0)
# These see every row.
ddf_optimise_files(1 calibration.cpp plot/thinning.cpp time_figures.cpp)
