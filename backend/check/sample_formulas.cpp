#include "backend/check/sample_formulas.hpp"

#include <string>
#include <utility>

namespace ddf::check {
namespace {

FormulaList listed(std::initializer_list<const char*> texts, int every = 0) {
  FormulaList list{.every = every};
  for (const char* text : texts) list.formulas.push_back({text, "a sample"});
  return list;
}

SampleModels::Model sample_model(int states, ModelText text) {
  for (int i = 1; i <= states; ++i) text.state_names.push_back("x" + std::to_string(i));
  for (int j = 1; j <= text.sensors().size(states); ++j) {
    text.observation_names.push_back("y" + std::to_string(j));
  }
  return compile_model(std::move(text));
}

}  // namespace

const SampleModels& sample_models() {
  static const SampleModels models{
      .well = sample_model(1, {.drift = listed({"0.4 * x * (5 - x^2)"}),
                               .diffusion = listed({"0.3 * x", "-sqrt(exp(x / 4))"}),
                               .channels = 2,
                               .function = listed({"x"})}),
      .coupled = sample_model(3, {.drift = listed({"x2", "-sin(x1) - 0.2 * x2", "x1 * x2 - x3"}),
                                  .diffusion = listed({"0.5", "0.1 * x2", "0.3 * cos(x3)",
                                                       "sqrt(1 + x1^2)", "0", "0.2 * x1 * x3"}),
                                  .channels = 2,
                                  .function = listed({"x3", "1 - cos(x1) * x2"})}),
      .every_function = sample_model(
          2, {.drift = listed({"tan(x1 / 4) + asin(x2 / 5) * acos(x1 / 5) + atan2(x1, 5 + x2)",
                               "lgamma(5 + x1) - (4 + x2)^(x1 / 7) + erf(x1) * erfc(x2)"}),
              .diffusion = listed({"lgamma(7 + x1) / 5", "cosh(x2 / 3) + log1p(x1^2)"}),
              .function = listed({"sinh(x1 / 2) + atan(x2)", "expm1(x2 / 3) / log(5 + x1)",
                                  "abs(x1 - 4) + min(x2, 7) + max(-7, x1) + floor(x2 / 9 + 0.5)",
                                  "where(x1 < 5, -x2, sqrt(-9 - x2))"})}),
      .vectorised =
          sample_model(1, {.drift = listed({"0"}),
                           .diffusion = listed({"1"}),
                           .function = listed({"exp(x)", "log(x)", "sin(x)", "cos(x)", "tanh(x)",
                                               "sqrt(x)", "min(x, 1)", "max(1, x)", "x < 1"})}),
      .driven = sample_model(2, {.input_names = {"u"},
                                 .drift = listed({"x2 * cos(t)", "-k * sin(x1) + u - x2 / k"}),
                                 .diffusion = listed({"0.2 * k", "0.3 + 0.1 * u * cos(x1)"}),
                                 .function = listed({"x1 * u + t", "atan2(x2, 9 + x1)"}),
                                 .parameters = {{"k", 1.5}}}),
      .map = sample_model(
          3, {.is_map = true,
              .drift = listed({"binomial(9, 0.3) + binomial(400, 0.6 + x1 / 9000)",
                               "gamma(0.4) + gamma(3 + abs(x2) / 99, 2) + gamma(80) / 80",
                               "x3 / 2 + uniform() + poisson(3)"}),
              .diffusion = listed({"0", "0", "0.5"}),
              .function = listed({"x1"})}),
      .likelihood = sample_model(
          2,
          {.drift = listed({"0", "0"}),
           .diffusion = listed({"1", "1"}),
           .log_likelihood = listed({"y * x1 - exp(x1) - lgamma(y + 1)", "-log1p((y - x1 * x2)^2)",
                                     "-x2 / 2 - y^2 * exp(-x2) / 20"}),
           .draw = listed({"poisson(20 * exp(x1))", "x1 * x2 + uniform() - uniform()",
                           "exp(x2 / 2) * (normal() + normal())"})}),
      .ring = sample_model(20, {.drift = listed({"(x[i+1] - x[i-2]) * x[i-1] - x[i] + 8"}, 1),
                                .diffusion = listed({"1 + 0.2 * tanh(x[i] - x[i+1])"}, 1),
                                .function = listed({"x[i]", "x[i] * x[i+1] / 4"}, 4)}),
      .pairs = sample_model(
          300, {.drift = listed({"x[i]", "k * (x[i+1] - 2 * x[i-1] + x[i-3]) - x[i]^3 / 9"}, 2),
                .diffusion = listed({"0.3", "k"}, 2),
                .log_likelihood = listed({"-log1p((y - x[i] * x[i+1])^2)"}, 2),
                .parameters = {{"k", 1.5}}})};
  return models;
}

Substeps euler_steps(const Formulas& model, Index samples, int substeps, const Draws& draws) {
  return {&model.step(TimeScheme::kEuler), model.states, samples, substeps, 0.01F, draws};
}

}  // namespace ddf::check
