# Past the kernels little is hot, and -O2 builds faster.
if(NOT DDF_SANITIZE)
  add_compile_options($<$<CONFIG:Release>:-O2>)
endif()

add_subdirectory(device)
add_subdirectory(files)
# Only the program needs these two.
add_subdirectory(ranks EXCLUDE_FROM_ALL)
add_subdirectory(report EXCLUDE_FROM_ALL)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  execution/*.cpp fit/*.cpp jobs/*.cpp methods/*.cpp networks/*.cpp settings/*.cpp simulation/*.cpp training/*.cpp)
add_library(ddf_host STATIC ${sources})
target_link_libraries(ddf_host
  PUBLIC ddf_baselines ddf_files ddf_optim PRIVATE Threads::Threads tomlplusplus::tomlplusplus)

foreach(name sakov bach)
  set(path ${PROJECT_SOURCE_DIR}/examples/benchmarks/lorenz96-${name}.toml)
  file(READ ${path} ${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
endforeach()
configure_file(settings/benchmark_files.hpp.in generated/benchmark_files.hpp @ONLY)
target_include_directories(ddf_host PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
