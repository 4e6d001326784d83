add_library(ddf_device STATIC automatic.cpp device.cpp passed_check.cpp)
target_link_libraries(ddf_device PUBLIC ddf_backend PRIVATE ddf_check ddf_cpu ddf_cuda ${CMAKE_DL_LIBS})
