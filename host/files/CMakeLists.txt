add_library(ddf_files STATIC
  atomic_file.cpp cell_text.cpp columns.cpp csv_header.cpp csv_notes.cpp csv_numbers.cpp
  csv_reader.cpp csv_records.cpp data_files.cpp date_text.cpp encoding.cpp input.cpp npy_header.cpp
  npy_reader.cpp npy_writer.cpp observation_checks.cpp observation_stream.cpp points.cpp
  safetensors.cpp table.cpp table_writer.cpp time_column.cpp timeline.cpp toml_text.cpp)
target_link_libraries(ddf_files PUBLIC ddf_calendar
  PRIVATE fmt::fmt nlohmann_json::nlohmann_json utf8cpp)
