ddf_add_test(settings SOURCES manual.cpp table_settings.cpp toml_text.cpp LIBRARIES ddf_host)
target_compile_definitions(test_settings PRIVATE DDF_SETTINGS_PAGE="${PROJECT_SOURCE_DIR}/docs/settings.md")
