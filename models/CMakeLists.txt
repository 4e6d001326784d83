file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_models STATIC ${sources})
target_link_libraries(ddf_models PUBLIC ddf_core)

# The host's interpreter is all that is hot here.
ddf_optimise(ddf_models 1)
ddf_optimise_files(2 expression/program.cpp)
