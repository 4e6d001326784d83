ddf_add_test(models SOURCES drivers_test.cpp)
