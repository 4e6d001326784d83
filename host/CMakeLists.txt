# Past the kernels little is hot, and -O2 builds faster.
if(NOT DDF_SANITIZE)
  add_compile_options($<$<CONFIG:Release>:-O2>)
endif()

add_subdirectory(device)
add_subdirectory(files)
add_subdirectory(settings)
# Only the program needs these two.
add_subdirectory(ranks EXCLUDE_FROM_ALL)
add_subdirectory(report EXCLUDE_FROM_ALL)

add_library(ddf_host STATIC
  evaluation/evaluation.cpp evaluation/example.cpp evaluation/scores.cpp
  filtering/candidate.cpp filtering/crew.cpp filtering/deep_filter.cpp filtering/filtering.cpp
  filtering/follow.cpp filtering/live_filter.cpp filtering/mixture_filter.cpp filtering/tables.cpp
  filtering/trained_checks.cpp
  mixture/banded_update.cpp mixture/dense_update.cpp mixture/prediction.cpp
  networks/architecture.cpp networks/energy.cpp networks/lstm.cpp networks/mixture_network.cpp
  networks/model_file.cpp networks/network_pass.cpp networks/parameters.cpp networks/scalings.cpp
  networks/survey.cpp
  normalization/integrator.cpp normalization/newton_fit.cpp normalization/posterior.cpp
  normalization/proposal.cpp
  simulation/simulator.cpp
  training/batch_share.cpp training/checkpoint.cpp training/job.cpp training/mixture_objective.cpp
  training/pools.cpp training/recursion.cpp training/scheme.cpp training/trainer.cpp)
target_link_libraries(ddf_host PUBLIC ddf_baselines ddf_files ddf_settings PRIVATE Threads::Threads)
