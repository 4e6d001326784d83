ddf_add_test(formulas
  SOURCES expressions.cpp filters.cpp likelihoods.cpp presets.cpp problem_files.cpp
  LIBRARIES ddf_test_support)
target_compile_definitions(test_formulas PRIVATE DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples"
  DDF_PRESETS="${PROJECT_SOURCE_DIR}/models/presets")

ddf_add_test(formulas_accuracy SOURCES accuracy.cpp LIBRARIES ddf_test_support LABELS slow)
