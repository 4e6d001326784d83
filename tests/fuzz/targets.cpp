#include "tests/fuzz/targets.hpp"

#include <unistd.h>

#include <fstream>

#include "host/files/encoding.hpp"
#include "host/training/model_file.hpp"
#include "models/formulas.hpp"

namespace ddf::fuzz {

void expression(const std::string& bytes) {
  const FormulaList list{{{bytes, "f", "text", 1, 1}}, 1};
  const auto formulas = compile_model({.state_names = {"a", "b"},
                                       .observation_names = {"c", "d"},
                                       .drift = list,
                                       .diffusion = list,
                                       .function = list,
                                       .parameters = {{"k", 2}},
                                       .lists = {{"m", {1, 2}}},
                                       .definitions = {{"u", {"a * x[i + 1]"}}}});
  formulas->coefficients(std::vector{0.5, -2.0});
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
