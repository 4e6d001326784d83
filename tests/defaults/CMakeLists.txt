# What ddf must get right, or refuse, when the user sets nothing. The files of a group share a prefix.
foreach(group fit gauss models particles tables)
  file(GLOB sources CONFIGURE_DEPENDS ${group}_*.cpp)
  if(sources)
    ddf_add_test(defaults_${group} SOURCES ${sources} LIBRARIES ddf_test_support)
  endif()
endforeach()
