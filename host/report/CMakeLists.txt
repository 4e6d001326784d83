add_library(ddf_report STATIC
  axis.cpp example_figures.cpp figure.cpp loss_figure.cpp markup.cpp metric_figure.cpp
  metrics_file.cpp panel.cpp report.cpp rounding.cpp style.cpp summary.cpp summary_table.cpp)
target_link_libraries(ddf_report PRIVATE ddf_files fmt::fmt)
ddf_optimise(ddf_report 0)
