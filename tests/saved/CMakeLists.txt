add_executable(program_0_1_0 0.1.0/program.cpp)
target_link_libraries(program_0_1_0 PRIVATE ddf::ddf)

ddf_add_test(releases SOURCES releases.cpp LIBRARIES ddf_files)
target_compile_definitions(test_releases PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_SAVED="${CMAKE_CURRENT_SOURCE_DIR}"
  DDF_OLD_PROGRAM="$<TARGET_FILE:program_0_1_0>")
add_dependencies(test_releases ddf_cli program_0_1_0)
