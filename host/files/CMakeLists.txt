add_library(ddf_files STATIC
  atomic_file.cpp cell_text.cpp cell_values.cpp column_roles.cpp columns.cpp csv_header.cpp
  csv_notes.cpp csv_numbers.cpp csv_reader.cpp csv_records.cpp data_files.cpp date_counter.cpp
  date_text.cpp encoding.cpp fixed_dates.cpp input.cpp npy_header.cpp npy_reader.cpp
  npy_writer.cpp observation_checks.cpp observation_stream.cpp points.cpp safetensors.cpp table.cpp
  table_writer.cpp time_column.cpp timeline.cpp toml_text.cpp unread_columns.cpp)
target_link_libraries(ddf_files PUBLIC ddf_calendar
  PRIVATE date::date fmt::fmt nlohmann_json::nlohmann_json utf8cpp)
# GCC sees that date::from_stream converts seconds that it failed to read, but not that it then
# drops them.
set_source_files_properties(date_text.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
