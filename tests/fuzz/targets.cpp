#include "tests/fuzz/targets.hpp"

#include <unistd.h>

#include <fstream>

#include <cmath>
#include <span>
#include "host/files/text/encoding.hpp"
#include "host/jobs/filter.hpp"
#include "host/training/model_file.hpp"
#include "models/formulas.hpp"
#include "models/stepping/transition.hpp"

namespace ddf::fuzz {

void expression(const std::string& bytes) {
  const FormulaList list{{{bytes, "f", "text", 1, 1}}, 1};
  const auto formulas = compile_model({.state_names = {"a", "b"},
                                       .observation_names = {"c", "d"},
                                       .input_names = {"v"},
                                       .drift = list,
                                       .diffusion = list,
                                       .function = list,
                                       .parameters = {{"k", 2}},
                                       .lists = {{"m", {1, 2}}},
                                       .definitions = {{"u", {"a * x[i + 1]"}}}});
  formulas->coefficients(Context{0.3, -1, 2}, std::vector{0.5, -2.0});
  for (const TimeScheme scheme :
       {TimeScheme::kRungeKutta, TimeScheme::kStochasticRungeKutta, TimeScheme::kExponential})
    formulas->step(scheme);
}

void map(const std::string& bytes) {
  const FormulaList list{{{bytes, "f", "text", 1, 1}}, 1};
  const FormulaList plain{{{"x[i]"}}, 1};
  const auto formulas = compile_model({.state_names = {"a", "b"},
                                       .observation_names = {"c", "d"},
                                       .input_names = {"v"},
                                       .is_map = true,
                                       .drift = list,
                                       .diffusion = plain,
                                       .function = plain,
                                       .parameters = {{"k", 2}},
                                       .definitions = {{"z", {"gamma(k) * normal()"}}}});
  const Program& step = formulas->step(TimeScheme::kMap).program;
  step(Context{0.3, -1, 2}, std::vector{0.5, 70.0}, std::vector<double>(step.inputs - 2, 1.3));
}

void inputs(const std::string& bytes) {
  static const Config config = resolve(parse_toml(R"(
    model = {drift = "u - x * w", diffusion = 1}
    inputs = {names = ["u", "w"], interpolation = "linear"}
    prior = {mean = 0, variance = 1}
    observation = {names = ["y"], variance = 1}
    time.start = "first")",
                                                  "text"));
  const Problem& problem = config.problem;
  for (const Sequence& sequence :
       split_inputs(problem, parse_observations(bytes, "text", observation_columns(problem), {}))) {
    InputPath path(problem);
    for (std::size_t k = 0; k < sequence.times.size(); ++k) {
      path.add_row(sequence.times[k], std::span(sequence.inputs).subspan(2 * k, 2));
      if (std::isnan(path.at(sequence.times[k])[kFirstInputEntry]))
        throw Error("an input has no value at its own row");
    }
  }
}

void problem(const std::string& bytes) {
  const std::string text =
      to_toml(resolve(parse_toml(decode_text(bytes, "text"), "text")).resolved);
  try {
    if (to_toml(resolve(parse_toml(text, "text")).resolved) == text) return;
  } catch (const InputError& error) {
    throw Error(std::string("a resolved problem is refused: ") + error.what());
  }
  throw Error("a resolved problem reads back as another");
}

void model(const std::string& bytes) {
  const std::string path = "fuzzed-" + std::to_string(::getpid()) + ".safetensors";
  std::filesystem::remove(path);
  std::ofstream(path, std::ios::binary) << bytes;
  load_model(path);
}

}  // namespace ddf::fuzz
