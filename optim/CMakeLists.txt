file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_optim STATIC ${sources})
target_link_libraries(ddf_optim PUBLIC ddf_core PRIVATE ${DDF_NLOPT_LIBRARY})
target_include_directories(ddf_optim SYSTEM PRIVATE ${DDF_NLOPT_INCLUDE_DIR})

# The time goes to the function that is optimised, not to this code.
ddf_optimise(ddf_optim 1)
