ddf_add_test(chain SOURCES graph.cpp normalizer.cpp training.cpp LIBRARIES ddf_test_support)
ddf_add_test(chain_accuracy SOURCES accuracy.cpp LIBRARIES ddf_test_support LABELS slow)
