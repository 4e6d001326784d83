add_library(ddf_settings STATIC
  config.cpp document.cpp formula_reader.cpp mixture_budget.cpp paper_budget.cpp parse_toml.cpp
  presets.cpp problem_reader.cpp quick_budget.cpp reader.cpp schema.cpp table_settings.cpp)
target_link_libraries(ddf_settings PUBLIC ddf_baselines PRIVATE ddf_files tomlplusplus::tomlplusplus)
