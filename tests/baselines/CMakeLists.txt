ddf_add_test(baselines SOURCES algebra.cpp kernel_density.cpp known_answers.cpp
  LIBRARIES ddf_test_support)
ddf_add_test(baseline_benchmarks SOURCES benchmarks.cpp LIBRARIES ddf_test_support LABELS slow)

# A program of its own, since it replaces operator new.
ddf_add_test(growth SOURCES growth.cpp ../allocations.cpp LIBRARIES ddf_test_support)
