ddf_add_test(settings SOURCES table_settings.cpp toml_text.cpp LIBRARIES ddf_host)
