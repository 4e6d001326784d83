add_library(ddf_check STATIC
  analysis_cases.cpp chain_cases.cpp check.cpp ensemble_cases.cpp
  gaussian_cases.cpp inputs.cpp
  layer_cases.cpp mixture_cases.cpp mlp_cases.cpp model_cases.cpp replay_cases.cpp
  sample_formulas.cpp sampling_cases.cpp training_cases.cpp transform_cases.cpp trial.cpp)
target_link_libraries(ddf_check PUBLIC ddf_backend)
ddf_optimise(ddf_check 1)
