file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_models STATIC ${sources})
target_link_libraries(ddf_models PUBLIC ddf_core)

# No loop here vectorises, and -O2 builds faster.
ddf_optimise(ddf_models 2)
