file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_report STATIC ${sources})
target_link_libraries(ddf_report PRIVATE ddf_host fmt::fmt)
ddf_optimise(ddf_report 1)
