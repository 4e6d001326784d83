ddf_add_test(cli SOURCES examples.cpp forecasts.cpp pipes.cpp program.cpp whole_job.cpp LIBRARIES ddf_files)
target_compile_definitions(test_cli PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
add_dependencies(test_cli ddf_cli)

# It is skipped where there is no Chromium.
ddf_add_test(browser SOURCES browser.cpp LIBRARIES ddf_files LABELS slow)
target_compile_definitions(test_browser PRIVATE DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>")
set_tests_properties(browser PROPERTIES SKIP_RETURN_CODE 77)
add_dependencies(test_browser ddf_cli)

# Public data is not ours to distribute, so this is skipped unless a folder holds it.
set(DDF_CASES ${PROJECT_SOURCE_DIR}/../shared/cases CACHE PATH
    "The folder of the outside cases; the variable DDF_CASES of the environment comes first")
ddf_add_test(cases SOURCES cases.cpp LIBRARIES ddf_files LABELS slow)
target_compile_definitions(test_cases PRIVATE DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>"
  DDF_CASES="${DDF_CASES}" DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
set_tests_properties(cases PROPERTIES SKIP_RETURN_CODE 77)
add_dependencies(test_cases ddf_cli)
