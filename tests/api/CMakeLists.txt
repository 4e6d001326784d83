ddf_add_test(api SOURCES filters.cpp jobs.cpp tracing.cpp LIBRARIES ddf::ddf)

foreach(example IN ITEMS oscillator counts)
  add_test(NAME example_${example} COMMAND ${example})
  set_tests_properties(example_${example} PROPERTIES LABELS slow)
endforeach()
