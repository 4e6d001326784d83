file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(ddf_files STATIC ${sources})
target_include_directories(ddf_files SYSTEM PRIVATE ${DDF_UTF8PROC_INCLUDE_DIR})
target_link_libraries(ddf_files PUBLIC ddf_calendar
  PRIVATE date::date fmt::fmt Iconv::Iconv nlohmann_json::nlohmann_json ${DDF_UTF8PROC_LIBRARY})
# GCC sees that date::from_stream converts seconds that it failed to read, but not that it then
# drops them.
set_source_files_properties(text/date_text.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
