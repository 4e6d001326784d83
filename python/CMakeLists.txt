execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# It runs the commands without MPI, whatever the program does.
nanobind_add_module(ddf_python NB_SUPPRESS_WARNINGS
  bindings/arrays.cpp bindings/data.cpp bindings/jobs.cpp bindings/module.cpp bindings/stepping.cpp
  bindings/studies.cpp bindings/subjects.cpp bindings/watch.cpp
  ../host/ranks/absent.cpp ../host/ranks/launch.cpp)
target_link_libraries(ddf_python PRIVATE ddf_api ddf_commands)
target_link_options(ddf_python PRIVATE LINKER:--exclude-libs,ALL)
target_compile_definitions(ddf_python PRIVATE DDF_VERSION="${PROJECT_VERSION}")
if(TARGET nanobind-static)
  target_compile_options(nanobind-static PRIVATE -w)
endif()
set_target_properties(ddf_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/ddf)
install(TARGETS ddf_python LIBRARY DESTINATION ddf COMPONENT python EXCLUDE_FROM_ALL)

# Links beside it make this build folder a whole package, for PYTHONPATH.
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ddf/*.py)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/ddf)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${CMAKE_CURRENT_BINARY_DIR}/${module} SYMBOLIC)
endforeach()
