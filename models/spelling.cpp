#include "models/spelling.hpp"

#include <fmt/format.h>
#include <string>
#include <utility>

namespace ddf {
namespace {

FormulaList at_each_site(std::string formula, int every = 1) {
  return {{{std::move(formula), "a preset"}}, every};
}

struct Speller {
  ModelText operator()(const OrnsteinUhlenbeck& /*model*/) const {
    return {.drift = at_each_site("-x[i]"),
            .diffusion = at_each_site("1"),
            .function = at_each_site("x[i]")};
  }

  ModelText operator()(const Bistable& /*model*/) const {
    return {.drift = at_each_site("0.4 * x * (5 - x^2)"),
            .diffusion = at_each_site("1"),
            .function = at_each_site("x")};
  }

  ModelText operator()(const Schlogl& /*model*/) const {
    const auto rates = [](const char* count, char sign) {
      return fmt::format(
          "0.015 * {0} * ({0} - 1) + 200 {1} (1e-4 / 6 * {0} * ({0} - 1) * ({0} - 2) + 3.5 * {0})",
          count, sign);
    };
    return {.drift = at_each_site(rates("x", '-')),
            .diffusion = at_each_site("sqrt(" + rates("max(x, 0)", '+') + ")"),
            .function = at_each_site("log(1 + max(x, 0))")};
  }

  ModelText operator()(const Lorenz96& model) const {
    return {.drift = at_each_site(
                fmt::format("(x[i+1] - x[i-2]) * x[i-1] - x[i] + {}", double{model.forcing})),
            .diffusion = at_each_site(fmt::format("{}", double{model.noise})),
            .function = at_each_site("x[i]", model.every)};
  }

  ModelText operator()(const SpringMass& model) const {
    const int count = model.masses;
    const auto place = [&](int k) { return k < 1 || k > count ? "0" : fmt::format("x[{}]", k); };
    ModelText text{.diffusion = at_each_site("1")};
    for (int k = 1; k <= count; ++k) {
      text.function.formulas.push_back({place(k)});
      text.drift.formulas.push_back({fmt::format("x[{}]", count + k)});
    }
    for (int k = 0; k < count; ++k) {
      text.drift.formulas.push_back({fmt::format(
          "{0} * ({3} - {4}) + {1} * ({5} - {4}) - {2} * x[{6}]", double{model.left_spring[k]},
          double{model.right_spring[k]}, double{model.damping[k]}, place(k), place(k + 1),
          place(k + 2), count + k + 1)});
    }
    return text;
  }
};

}  // namespace

ModelText text_of(const Dynamics& compiled) {
  ModelText text;
  visit_compiled(compiled, [&](const auto& model) { text = Speller{}(model); });
  for (int i = 1; i <= state_count(compiled); ++i)
    text.state_names.push_back(fmt::format("x{}", i));
  for (int j = 1; j <= observed_count(compiled); ++j)
    text.observation_names.push_back(fmt::format("y{}", j));
  return text;
}

}  // namespace ddf
