// Random programs, chained, against their instructions taken one at a time.
#include "cpu/chained_code.hpp"

#include <doctest/doctest.h>

#include <array>
#include <vector>

#include "backend/backend.hpp"
#include "core/normal.hpp"
#include "cpu/cpu_backend.hpp"
#include "models/expression/graph.hpp"

namespace ddf::cpu {
namespace {

constexpr int kInputs = 3;
constexpr int kOutputs = 4;
constexpr Index kSamples = 70;

/// Operands are mostly recent terms, so that chains form, and some are read again later.
Program random_program(std::uint32_t series) {
  using enum Opcode;
  constexpr std::array kCodes{kAdd, kAdd, kSubtract, kSubtract, kMultiply, kMultiply, kMultiply,
                              kMin, kMax, kDivide,   kNegate,   kAbs,      kSqrt,     kLess};
  Graph graph;
  std::vector<Term> terms{graph.constant(1.5), graph.timed(0), graph.timed(1)};
  for (int i = 0; i < kInputs; ++i) terms.push_back(graph.input(i));
  for (std::uint32_t n = 0; n < 30; ++n) {
    const Words words = Stream{.series = series}.words(n, 0);
    const auto pick = [&](std::uint32_t word) {
      if (word % 4 == 0) return terms[to_index(word, 3 + kInputs)];
      return terms[terms.size() - 1 - to_index(word, word % 4 == 1 ? terms.size() : 2)];
    };
    const Opcode code = kCodes[to_index(words.x, kCodes.size())];
    const Term left = pick(words.y);
    terms.push_back(graph.apply(code, left, code >= kCopy ? left : pick(words.z)));
  }
  const std::array<Term, kOutputs> outputs{terms.back(), terms[terms.size() - 2], terms[20],
                                           terms[series % 8]};
  return compile(graph, kInputs, outputs);
}

/// The store keeps the compiler from fusing a product with a sum.
std::vector<float> one_at_a_time(const Program& program, const std::vector<double>& uniforms,
                                 std::vector<float> slots) {
  slots.resize(program.slots);
  for (const Instruction& step : program.code) {
    volatile auto value = static_cast<float>(step.constant);
    if (step.code == Opcode::kUniform) value = static_cast<float>(uniforms[step.third]);
    if (step.code > Opcode::kUniform)
      value = apply_arithmetic(step.code, slots[step.left], slots[step.right]);
    slots[step.target] = value;
  }
  return {slots.begin() + kInputs, slots.begin() + kInputs + kOutputs};
}

int differences(Backend& backend, const Program& program) {
  std::vector<float> inputs(kInputs * kSamples);
  for (Index at = 0; at < std::ssize(inputs); ++at) inputs[at] = normal_at({}, at, 0);
  const std::vector<double> uniforms = program.uniforms(std::array{0.7, -2.1});
  std::vector<float> found(kOutputs * kSamples);
  backend.run(RunProgram{.program = &program,
                         .batch = {1, kSamples},
                         .dimension = kInputs,
                         .states = inputs.data(),
                         .value_rows = kOutputs,
                         .values = found.data(),
                         .uniforms = {uniforms.data(), std::ssize(uniforms)}});
  int count = 0;
  for (Index s = 0; s < kSamples; ++s) {
    const std::vector<float> right = one_at_a_time(
        program, uniforms, {inputs[s], inputs[kSamples + s], inputs[2 * kSamples + s]});
    for (Index k = 0; k < kOutputs; ++k) {
      const float own = found[k * kSamples + s];
      // The sign of a zero may differ, and with it that of an infinity.
      if (std::isfinite(right[k]) ? own != right[k] : std::isfinite(own)) ++count;
    }
  }
  return count;
}

TEST_CASE("chained code rounds as its program does, on every SIMD target") {
  for (const std::int64_t target : ForcedTarget::choices()) {
    const ForcedTarget forced(target);
    const std::unique_ptr<Backend> backend = make_backend(1);
    for (std::uint32_t series = 0; series < 300; ++series) {
      INFO("program ", series, ", target ", target);
      CHECK(differences(*backend, random_program(series)) == 0);
    }
  }
}

TEST_CASE("a polynomial's terms never reach memory") {
  Graph graph;
  Term sum = graph.input(0);
  for (const double coefficient : {2.0, 3.0, 5.0})
    sum = graph.multiply(graph.add(sum, graph.constant(coefficient)), graph.input(0));
  const ChainedCode code = chain_code(compile(graph, 1, std::array{sum}));
  REQUIRE(code.passages.size() == 1);
  const std::vector<Link>& links = code.passages.front().links;
  CHECK(code.passages.front().instructions.empty());
  CHECK(links.size() == 4);
  CHECK(std::ranges::count(links, Link::kNone, &Link::store) == 3);
}

}  // namespace
}  // namespace ddf::cpu
