# Open MPI refuses root, as in a container, and more ranks than cores.
set(permissions OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)

ddf_add_test(ranks SOURCES program.cpp LIBRARIES ddf_host LABELS slow)
target_compile_definitions(test_ranks PRIVATE
  DDF_PROGRAM_FOLDER="$<TARGET_FILE_DIR:ddf_cli>" DDF_MPIEXEC="${MPIEXEC_EXECUTABLE}")
add_dependencies(test_ranks ddf_cli)
set_tests_properties(ranks PROPERTIES ENVIRONMENT "${permissions}" TIMEOUT 600)

if(CUDAToolkit_FOUND AND DDF_NCCL_INCLUDE_DIR)
  add_executable(test_emulated_ranks gpus.cpp)
  target_link_libraries(test_emulated_ranks PRIVATE ddf_device_emulated ddf_host ddf_launch ddf_test_main)
  # Beside the MPI module.
  set_target_properties(test_emulated_ranks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_test(NAME emulated_ranks COMMAND ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:test_emulated_ranks>)
  set_tests_properties(emulated_ranks PROPERTIES
    ENVIRONMENT "${permissions}" LABELS "cuda-emulated;slow" TIMEOUT 600)
endif()
