add_library(ddf_models STATIC
  domain.cpp dynamics.cpp formulas.cpp local.cpp model_terms.cpp problem.cpp
  expression/derivatives.cpp expression/formula.cpp expression/functions.cpp expression/graph.cpp
  expression/parser.cpp expression/program.cpp)
target_link_libraries(ddf_models PUBLIC ddf_core)
# Nothing here is hot, and -O2 builds faster.
if(NOT DDF_SANITIZE)
  target_compile_options(ddf_models PRIVATE $<$<CONFIG:Release>:-O2>)
endif()
