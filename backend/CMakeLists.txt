file(GLOB sources CONFIGURE_DEPENDS *.cpp operations/*.cpp)
add_library(ddf_backend STATIC ${sources})
target_link_libraries(ddf_backend PUBLIC ddf_models)
ddf_optimise(ddf_backend 1)

add_subdirectory(check)
