// A model as written, before it is parsed. Whoever fills it in must check the lists' lengths.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "models/expression/formula.hpp"

namespace ddf {

/// The limit on the states, and on the observations.
constexpr int kMostStates = 4096;

/// A change of origin and unit: a user's value is origin + unit × the value in these coordinates.
/// Without entries it changes nothing.
struct Axes {
  std::vector<double> origin, unit;

  double to_user(double value, std::size_t i) const {
    return origin.empty() ? value : origin[i] + unit[i] * value;
  }
  double from_user(double value, std::size_t i) const {
    return origin.empty() ? value : (value - origin[i]) / unit[i];
  }
  double unit_of(std::size_t i) const { return unit.empty() ? 1 : unit[i]; }
};

/// Coordinates in which a badly scaled model is well scaled.
struct Frame {
  Axes states, observations;

  bool is_identity() const { return states.origin.empty(); }
};

/// The components of a function of the state.
struct FormulaList {
  std::vector<Formula> formulas;
  /// Unless zero, the formulas are repeated with i = every, 2 every, … up to the dimension.
  int every = 0;

  int size(int states) const {
    return static_cast<int>(formulas.size()) * (every == 0 ? 1 : states / every);
  }
  const Formula& formula(int component) const { return formulas[component % formulas.size()]; }
  /// The value of `i` in a component's formula, or zero where it has none.
  int site(int component) const {
    if (formula(component).site > 0) return formula(component).site;
    return (component / static_cast<int>(formulas.size()) + 1) * every;
  }
};

struct ModelText {
  std::vector<std::string> state_names, observation_names, input_names;
  std::string time_name = "t";

  bool is_map = false;  ///< Then `drift` is the next state, and `diffusion` its noise.
  FormulaList drift;
  FormulaList diffusion;  ///< σ as its diagonal, or row after row.
  int channels = 0;       ///< The length of a row of σ, or zero for a diagonal.
  FormulaList function;   ///< h. Empty where there is a log-likelihood.
  FormulaList log_likelihood, draw;
  FormulaList law;              ///< Named laws, in place of the three above and of `variance`.
  FormulaList variance;         ///< Each sensor's noise variance, unless those are constants.
  std::vector<double> periods;  ///< Each sensor's period, or zero. If empty, h shows them.
  FormulaList input_draw;
  Frame frame;  ///< The formulas are in the user's coordinates, and the programs in these.
  std::map<std::string, double> parameters;
  std::map<std::string, std::vector<double>> lists;
  std::map<std::string, Formula> definitions;

  int states() const { return static_cast<int>(state_names.size()); }
  int observed() const { return static_cast<int>(observation_names.size()); }
  int inputs() const { return static_cast<int>(input_names.size()); }
  /// The parameters' values in the order of their names, as a Context has them.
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
