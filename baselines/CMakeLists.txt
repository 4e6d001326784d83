file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_baselines STATIC ${sources})
target_link_libraries(ddf_baselines PUBLIC ddf_backend)
