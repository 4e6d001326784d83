find_package(CLI11 REQUIRED)

add_executable(ddf_cli arguments.cpp commands.cpp console.cpp interruption.cpp main.cpp subjects.cpp)
target_link_libraries(ddf_cli PRIVATE ddf_check ddf_device ddf_host ddf_launch ddf_report CLI11::CLI11)
target_compile_definitions(ddf_cli PRIVATE DDF_VERSION="${PROJECT_VERSION}")
set_target_properties(ddf_cli PROPERTIES OUTPUT_NAME ddf RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Commands only call the jobs, and optimising CLI11 takes longer than the rest together.
target_compile_options(ddf_cli PRIVATE -O0)
