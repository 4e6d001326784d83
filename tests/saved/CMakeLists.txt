ddf_add_test(releases SOURCES releases.cpp LIBRARIES ddf_files)
target_compile_definitions(test_releases PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_SAVED="${CMAKE_CURRENT_SOURCE_DIR}")
add_dependencies(test_releases ddf_cli)
