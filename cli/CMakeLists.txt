# The Python package holds the commands too.
add_library(ddf_commands STATIC arguments.cpp commands.cpp console.cpp program.cpp subjects.cpp)
target_link_libraries(ddf_commands PRIVATE ddf_check ddf_device ddf_host ddf_report CLI11::CLI11)
target_compile_definitions(ddf_commands PRIVATE DDF_VERSION="${PROJECT_VERSION}")
ddf_optimise(ddf_commands 1)

if(DDF_PROGRAM OR DDF_TESTS)
  add_executable(ddf_cli main.cpp)
  target_link_libraries(ddf_cli PRIVATE ddf_commands ddf_launch)
  set_target_properties(ddf_cli PROPERTIES OUTPUT_NAME ddf RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
