ddf_add_test(formulas
  SOURCES expressions.cpp filters.cpp likelihoods.cpp problem_files.cpp twins.cpp
  LIBRARIES ddf_test_support)
target_compile_definitions(test_formulas PRIVATE DDF_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")

ddf_add_test(formulas_accuracy SOURCES accuracy.cpp LIBRARIES ddf_test_support LABELS slow)
