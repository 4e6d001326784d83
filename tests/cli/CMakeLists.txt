ddf_add_test(cli SOURCES examples.cpp pipes.cpp program.cpp LIBRARIES ddf_files)
target_compile_definitions(test_cli PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
add_dependencies(test_cli ddf_cli)

# The Nile's flow is not ours to distribute, so this is skipped unless a folder holds it.
set(DDF_CASES ${PROJECT_SOURCE_DIR}/../shared/cases CACHE PATH "The folder of nile.csv and nile.toml")
ddf_add_test(nile SOURCES nile.cpp LIBRARIES ddf_files)
target_compile_definitions(test_nile PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_CASES="${DDF_CASES}")
set_tests_properties(nile PROPERTIES SKIP_RETURN_CODE 77)
add_dependencies(test_nile ddf_cli)
