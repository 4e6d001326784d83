add_library(ddf_launch STATIC launch.cpp)
target_link_libraries(ddf_launch PUBLIC ddf_core)
if(NOT MPI_CXX_FOUND)
  message(STATUS "MPI: not built in (DDF_MPI is off, or there is no MPI)")
  target_sources(ddf_launch PRIVATE absent.cpp)
  return()
endif()

# Only this module links MPI, so that the program starts where that is not installed.
message(STATUS "MPI: built as a module")
add_library(ddf_mpi SHARED mpi.cpp)
target_link_libraries(ddf_mpi PRIVATE MPI::MPI_CXX)
# Once installed it must still find an MPI that lies outside the system's folders.
set_target_properties(ddf_mpi PROPERTIES
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH_USE_LINK_PATH ON)

include(GNUInstallDirs)
file(RELATIVE_PATH installed ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/ddf)
target_sources(ddf_launch PRIVATE module_loader.cpp)
target_compile_definitions(ddf_launch PRIVATE
  DDF_MPI_MODULE="$<TARGET_FILE_NAME:ddf_mpi>" DDF_MODULE_FOLDER="${installed}")
target_link_libraries(ddf_launch PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(ddf_launch ddf_mpi)
