# Run by CPack on the staged files. Its own search for libraries would put all of them in Depends,
# where those that only the MPI module needs belong in Recommends.

if(NOT CPACK_GENERATOR STREQUAL DEB)
  return()
endif()

# The packages that hold the libraries which these files need.
function(ddf_packages_for result)
  # The tool insists on a source package's layout.
  set(folder ${CPACK_TOPLEVEL_DIRECTORY}/relations)
  file(WRITE ${folder}/debian/control "")
  execute_process(COMMAND dpkg-shlibdeps --ignore-missing-info --warnings=0 -O ${ARGN}
    WORKING_DIRECTORY ${folder} OUTPUT_VARIABLE fields ERROR_VARIABLE complaint RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "dpkg-shlibdeps failed (${status}): ${complaint}")
  endif()
  string(REGEX MATCH "shlibs:${result}=([^\n]*)" field "${fields}")
  set(${result} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE needed ${CPACK_TEMPORARY_DIRECTORY}/ddf ${CPACK_TEMPORARY_DIRECTORY}/libddf.so)
file(GLOB_RECURSE module ${CPACK_TEMPORARY_DIRECTORY}/libddf_mpi.so.*)
ddf_packages_for(Depends ${needed})
# No library tells of the time-zone database, which time.zone needs.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "${Depends}, tzdata")

if(module)
  ddf_packages_for(Recommends -dDepends ${needed} -dRecommends ${module})
  if(CPACK_DDF_LAUNCHER)
    file(REAL_PATH ${CPACK_DDF_LAUNCHER} launcher)
    execute_process(COMMAND dpkg-query --search ${launcher} OUTPUT_VARIABLE owner ERROR_QUIET)
    if(owner MATCHES "^[^:]+")
      list(APPEND Recommends ${CMAKE_MATCH_0})
    endif()
  endif()
  list(JOIN Recommends ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
endif()
