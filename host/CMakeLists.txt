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

# Each file in models/presets is built into the program, under its name and with the comment in its
# first line as its summary.
file(GLOB preset_paths CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/presets/*.toml)
list(SORT preset_paths COMPARE NATURAL)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${preset_paths})
foreach(path IN LISTS preset_paths)
  cmake_path(GET path STEM name)
  file(READ ${path} toml)
  string(REGEX MATCH "[^# ][^\n]*" summary "${toml}")
  string(APPEND preset_rows "{\"${name}\", R\"toml(${summary})toml\", R\"toml(${toml})toml\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/preset_files.inc CONTENT "@preset_rows@" @ONLY)
target_include_directories(ddf_host PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
