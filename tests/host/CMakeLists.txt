add_library(ddf_test_support STATIC support.cpp)
target_link_libraries(ddf_test_support PUBLIC ddf_device ddf_host ddf_test_main)

ddf_add_test(host
  SOURCES evaluation.cpp gradients.cpp guide.cpp mixture.cpp normalizers.cpp settings.cpp
          training.cpp
  LIBRARIES ddf_reference ddf_test_support)
target_compile_definitions(test_host PRIVATE DDF_SAVED="${PROJECT_SOURCE_DIR}/tests/saved")
ddf_add_test(deep_accuracy SOURCES accuracy.cpp LIBRARIES ddf_test_support LABELS slow)
