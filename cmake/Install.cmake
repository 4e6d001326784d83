# What `cmake --install` and CPack put in place.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(ddf_package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ddf)
install(TARGETS ddf_cli)
install(TARGETS ddf EXPORT ddf INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ddf TYPE INCLUDE)
install(EXPORT ddf NAMESPACE ddf:: FILE ddfConfig.cmake DESTINATION ${ddf_package_dir})
write_basic_package_version_file(ddfConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ddfConfigVersion.cmake DESTINATION ${ddf_package_dir})
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The ddf authors" CACHE STRING "The maintainer that the package names")
  set(CPACK_PACKAGE_DESCRIPTION
      "Nonlinear Bayesian filters for stochastic differential equations, as a program and a library.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  include(CPack)
endif()
