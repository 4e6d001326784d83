find_package(doctest REQUIRED)

add_library(ddf_test_main STATIC main.cpp)
target_link_libraries(ddf_test_main PUBLIC doctest::doctest)
target_compile_definitions(ddf_test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# ddf_add_test(name SOURCES ... LIBRARIES ... [LABELS ...]): one program, run as one CTest test.
function(ddf_add_test name)
  cmake_parse_arguments(arg "" "" "SOURCES;LIBRARIES;LABELS" ${ARGN})
  add_executable(test_${name} ${arg_SOURCES})
  target_link_libraries(test_${name} PRIVATE ddf_test_main ${arg_LIBRARIES})
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}")
  # The sanitizers' preset does not run these.
  if(DDF_SANITIZE AND slow IN_LIST arg_LABELS)
    set_target_properties(test_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endfunction()

add_subdirectory(core)
add_subdirectory(models)
add_subdirectory(optim)
add_subdirectory(reference)
add_subdirectory(backend)

if(CUDAToolkit_FOUND)
  add_subdirectory(emulator)
  add_subdirectory(cuda)
endif()

# The tests below spend their time in the libraries, and build much faster without optimisation.
add_compile_options(-O0)
add_subdirectory(api)
add_subdirectory(baselines)
add_subdirectory(cli)
add_subdirectory(defaults)
add_subdirectory(files)
add_subdirectory(formulas)
add_subdirectory(fuzz)
add_subdirectory(host)
add_subdirectory(chain)
add_subdirectory(report)
add_subdirectory(saved)
add_subdirectory(stated)
add_subdirectory(settings)
if(DDF_PYTHON)
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -B -m pytest -q -p no:cacheprovider
    ${CMAKE_CURRENT_SOURCE_DIR}/python)
  set_tests_properties(python PROPERTIES
    ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;DDF_PROGRAM=$<TARGET_FILE:ddf_cli>")
endif()
if(MPI_CXX_FOUND AND MPIEXEC_EXECUTABLE)
  add_subdirectory(ranks)
endif()
