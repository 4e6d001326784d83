# The public library. It is shared, so that its users need none of the packages that it is built with.
add_library(ddf_api OBJECT filter.cpp jobs.cpp problem.cpp sequences.cpp tracing.cpp)
target_link_libraries(ddf_api PUBLIC ddf_device ddf_host ddf_report)
add_library(ddf SHARED)
add_library(ddf::ddf ALIAS ddf)
target_link_libraries(ddf PRIVATE ddf_api)
target_include_directories(ddf INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(ddf INTERFACE cxx_std_20)
# Only what is defined here is exported, not the libraries below or the CUDA runtime.
target_link_options(ddf PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(ddf PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
if(NOT DDF_SANITIZE)
  target_compile_options(ddf_api PRIVATE $<$<CONFIG:Release>:-O1>)
endif()

# To Ninja the name ddf is the program's file, so the library needs another to be asked for.
add_custom_target(ddf_library DEPENDS ddf)
