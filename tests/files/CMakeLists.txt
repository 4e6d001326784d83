ddf_add_test(files
  SOURCES atomic_file.cpp csv.cpp dates.cpp npy.cpp points.cpp properties.cpp safetensors.cpp
          stream.cpp table_writer.cpp
  LIBRARIES ddf_files)
