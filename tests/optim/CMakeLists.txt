ddf_add_test(optim SOURCES adam_test.cpp patience_test.cpp search_test.cpp LIBRARIES ddf_optim)
