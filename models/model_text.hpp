// A user's model as written, before it is parsed. Whoever fills it in sees to the lengths.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "models/expression/formula.hpp"
#include "models/frame.hpp"

namespace ddf {

/// The components of a function of the state.
struct FormulaList {
  std::vector<Formula> formulas;
  /// Unless zero, the formulas are repeated with i = every, 2 every, … up to the dimension.
  int every = 0;

  int size(int states) const {
    return static_cast<int>(formulas.size()) * (every == 0 ? 1 : states / every);
  }
  const Formula& formula(int component) const { return formulas[component % formulas.size()]; }
  /// A component's i, or zero.
  int site(int component) const {
    return (component / static_cast<int>(formulas.size()) + 1) * every;
  }
};

struct ModelText {
  std::vector<std::string> state_names, observation_names, input_names;
  std::string time_name = "t";

  bool is_map = false;  ///< Then `drift` is the next state, and `diffusion` its noise.
  FormulaList drift;
  FormulaList diffusion;  ///< The diagonal, or row after row.
  int channels = 0;       ///< The length of a row, or zero for a diagonal.
  FormulaList function;   ///< h. Empty where there is a log-likelihood.
  FormulaList log_likelihood, draw;
  FormulaList law;              ///< In place of those three, and of the variance.
  FormulaList variance;         ///< Of each sensor, unless Problem::noise says it all.
  std::vector<double> periods;  ///< Of each sensor, or zero. Empty to find them from h.
  FormulaList input_draw;
  Frame frame;  ///< The formulas are in the user's coordinates, and the programs in these.
  std::map<std::string, double> parameters;
  std::map<std::string, std::vector<double>> lists;
  std::map<std::string, Formula> definitions;

  int states() const { return static_cast<int>(state_names.size()); }
  int observed() const { return static_cast<int>(observation_names.size()); }
  int inputs() const { return static_cast<int>(input_names.size()); }
  /// The parameters as a Context has them.
  std::vector<double> parameter_values() const {
    std::vector<double> values;
    values.reserve(parameters.size());
    for (const auto& entry : parameters) values.push_back(entry.second);
    return values;
  }
  const FormulaList& sensors() const {
    if (!law.formulas.empty()) return law;
    return function.formulas.empty() ? log_likelihood : function;
  }
};

}  // namespace ddf
