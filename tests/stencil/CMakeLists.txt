ddf_add_test(stencil SOURCES stencil.cpp LIBRARIES ddf_models)
