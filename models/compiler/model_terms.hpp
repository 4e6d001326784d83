// A user's model as terms of one graph, whose inputs are the states, then the observations, then
// the normal numbers of the draws.
#pragma once

#include <set>

#include "models/expression/laws.hpp"
#include "models/model_text.hpp"

namespace ddf {

struct ModelTerms {
  Terms drift, diffusion, function, log_likelihood, draw, variance, input_draw;
  int normals = 0;  ///< How many inputs are normal numbers.
  /// Each sensor's law, where the terms above come from laws that are not all normal.
  std::vector<Law> laws;

  std::set<std::string> used_parameters;
};

/// Throws an InputError with the place of a mistake.
ModelTerms parse_model(const ModelText& text, Graph& graph);

/// The value of a formula of parameters, in which `i` is the site unless that is zero. The names
/// that it reads are added to `used`.
double evaluate_constant(const ModelText& text, const Formula& formula, int site,
                         std::set<std::string>& used);

}  // namespace ddf
