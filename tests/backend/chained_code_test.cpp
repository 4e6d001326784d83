// Random programs, chained, against their instructions taken one at a time.
#include "cpu/model/chained_code.hpp"

#include <doctest/doctest.h>

#include <array>
#include <type_traits>
#include <vector>

#include "backend/backend.hpp"
#include "core/base/normal.hpp"
#include "cpu/cpu_backend.hpp"
#include "cpu/model/machine_code.hpp"
#include "cpu/random.hpp"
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
template <class T>
std::vector<T> one_at_a_time(const Program& program, const std::vector<double>& uniforms,
                             std::vector<T> slots) {
  slots.resize(program.slots);
  for (const Instruction& step : program.code) {
    volatile auto value = static_cast<T>(step.constant);
    if (step.code == Opcode::kUniform) value = static_cast<T>(uniforms[step.third]);
    if (step.code > Opcode::kUniform)
      value = apply_arithmetic(step.code, slots[step.left], slots[step.right]);
    slots[step.target] = value;
  }
  return {slots.begin() + kInputs, slots.begin() + kInputs + kOutputs};
}

/// Among the first kSamples. The rest only add to the work.
template <class T>
int differences(Backend& backend, const Program& program, Index samples) {
  std::vector<float> inputs(kInputs * samples);
  for (Index i = 0; i < kInputs; ++i) {
    for (Index s = 0; s < kSamples; ++s) inputs[i * samples + s] = normal_at({}, s, i);
  }
  const std::vector<double> uniforms = program.uniforms(std::array{0.7, -2.1});
  std::vector<float> found(kOutputs * samples);
  RunProgram run{.program = &program,
                 .batch = {1, samples},
                 .dimension = kInputs,
                 .states = inputs.data(),
                 .value_rows = kOutputs,
                 .values = found.data(),
                 .uniforms = {uniforms.data(), std::ssize(uniforms)}};
  run.uniforms.precise = std::is_same_v<T, double>;
  backend.run(run);
  int count = 0;
  for (Index s = 0; s < kSamples; ++s) {
    const std::vector<T> exact = one_at_a_time<T>(
        program, uniforms, {inputs[s], inputs[samples + s], inputs[2 * samples + s]});
    for (Index k = 0; k < kOutputs; ++k) {
      const float own = found[k * samples + s];
      const auto right = static_cast<float>(exact[k]);
      // The sign of a zero may differ, and with it that of an infinity.
      if (std::isfinite(right) ? own != right : std::isfinite(own)) ++count;
    }
  }
  return count;
}

TEST_CASE_TEMPLATE("chained code rounds as its program does, on every SIMD target", T, float,
                   double) {
  for (const std::int64_t target : ForcedTarget::choices()) {
    const ForcedTarget forced(target);
    const std::unique_ptr<Backend> backend = make_backend(1);
    for (std::uint32_t series = 0; series < 300; ++series) {
      INFO("program ", series, ", target ", target);
      CHECK(differences<T>(*backend, random_program(series), kSamples) == 0);
    }
  }
}

TEST_CASE_TEMPLATE("so does its machine code", T, float, double) {
  const std::unique_ptr<Backend> backend = make_backend(1);
  for (std::uint32_t series = 0; series < 300; ++series) {
    INFO("program ", series);
    CHECK(differences<T>(*backend, random_program(series),
                         ChainedCodes::kRunsBeforeAssembly * kRandomTile) == 0);
  }
}

TEST_CASE("a program is assembled once it has run often, in the precision that it ran in") {
  Graph graph;
  const Program program = compile(graph, 2, std::array{graph.add(graph.input(0), graph.input(1))});
  ChainedCodes codes;
  const auto& [in_float, in_double] =
      codes.of(program, ChainedCodes::kRunsBeforeAssembly - 1, false).passages.at(0).routines;
  CHECK((in_float == nullptr));
  codes.of(program, 1, false);
  CHECK((in_float != nullptr) == can_assemble());
  CHECK((in_double == nullptr));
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
