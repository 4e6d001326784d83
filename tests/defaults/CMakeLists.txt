# What ddf must get right, or refuse, when the user sets nothing. The files of a group share a prefix.
# Whole fits and fine grids take a minute each under the sanitizers.
set(fit_labels slow)
set(models_labels slow)
foreach(group fit gauss models particles tables)
  file(GLOB sources CONFIGURE_DEPENDS ${group}_*.cpp)
  if(sources)
    ddf_add_test(defaults_${group} SOURCES ${sources} LIBRARIES ddf_report ddf_test_support
      LABELS ${${group}_labels})
    target_compile_definitions(test_defaults_${group} PRIVATE
      DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_SAVED="${PROJECT_SOURCE_DIR}/tests/saved")
    add_dependencies(test_defaults_${group} ddf_cli)
  endif()
endforeach()
