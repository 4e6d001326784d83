# scripts/fuzz builds and runs these. Other builds only compile the targets, so that they keep up.
add_library(ddf_fuzz_targets STATIC targets.cpp)
target_link_libraries(ddf_fuzz_targets PUBLIC ddf_host)
# Apart, so that the tables are fuzzed without building the filters.
add_library(ddf_fuzz_tables STATIC tables.cpp)
target_link_libraries(ddf_fuzz_tables PUBLIC ddf_files)

if(DDF_FUZZ)
  foreach(reader IN ITEMS expression map problem csv dates inputs npy model)
    file(CONFIGURE OUTPUT ${reader}.cpp CONTENT [[
#include "tests/fuzz/targets.hpp"
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  ddf::fuzz::run(ddf::fuzz::@reader@, {bytes, size});
  return 0;
}
]] @ONLY)
    add_executable(fuzz_${reader} ${CMAKE_CURRENT_BINARY_DIR}/${reader}.cpp)
    if(reader MATCHES "csv|dates|npy")
      target_link_libraries(fuzz_${reader} PRIVATE ddf_fuzz_tables)
    else()
      target_link_libraries(fuzz_${reader} PRIVATE ddf_fuzz_targets)
    endif()
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
