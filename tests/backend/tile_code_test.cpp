// Random programs as the CPU runs them: the interpreter against the host's doubles, and the machine
// code against the interpreter's bits.
#include "cpu/model/tile_code.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

#include "backend/check/sample_formulas.hpp"
#include "core/base/normal.hpp"
#include "cpu/model/model_codes.hpp"
#include "models/expression/graph.hpp"

namespace ddf::cpu {
namespace {

constexpr int kSites = 9;
constexpr std::array kUniforms{0.7, -2.1};

/// The terms of one site. They read its neighbours, and many wait long for their last reader, so
/// that registers run out.
std::vector<Term> random_terms(Graph& graph, std::uint32_t series, int site) {
  using enum Opcode;
  constexpr std::array kCodes{kAdd,      kAdd,       kAdd,  kSubtract, kSubtract, kMultiply,
                              kMultiply, kMultiply,  kMin,  kMax,      kDivide,   kNegate,
                              kAbs,      kIsPresent, kSqrt, kLess,     kGate,     kSin};
  std::vector<Term> terms{graph.constant(1.5), graph.timed(0), graph.timed(1)};
  for (const int shift : {0, 1, kSites - 2}) terms.push_back(graph.input((site + shift) % kSites));
  for (std::uint32_t n = 0; n < 20 + series % 60; ++n) {
    const Words words = Stream{.series = series}.words(n, 0);
    const auto pick = [&](std::uint32_t word) {
      if (word % 4 == 0) return terms[to_index(word, 6)];
      return terms[terms.size() - 1 - to_index(word, word % 2 == 1 ? terms.size() : 2)];
    };
    const Opcode code = kCodes[to_index(words.x, kCodes.size() - series % 2)];
    const Term left = pick(words.y);
    terms.push_back(graph.apply(code, left, code >= kCopy ? left : pick(words.z)));
  }
  return terms;
}

/// Its outputs are an array with a term of each site, one with the sum of many, and a sum over the
/// ring.
Code random_ring(std::uint32_t series) {
  Graph graph;
  std::vector<Term> outputs(2 * kSites + 1, Graph::kZero);
  for (int site = 0; site < kSites; ++site) {
    const std::vector<Term> terms = random_terms(graph, series, site);
    outputs[site] = terms[series % 3 == 0 ? series % 8 : terms.size() - 1];
    for (std::size_t k = terms.size() - 1; k > 8; k -= 3)
      outputs[kSites + site] = graph.add(outputs[kSites + site], terms[k]);
    outputs.back() = graph.add(outputs.back(), terms[15]);
  }
  return emit_code(graph, kSites, outputs);
}

TileCode lowered(const Code& code, bool as_ring, bool precise, Assembly assembly) {
  const Stencil stencil =
      as_stencil(code, std::array{code.inputs}, std::array{kSites, kSites, 1}, as_ring ? 2 : 99);
  return make_tile_code(stencil, {.states = code.inputs,
                                  .uniforms = kUniforms.size(),
                                  .precise = precise,
                                  .assembly = assembly});
}

/// The first lanes have the numbers at which comparisons and gates turn.
float input_at(int site, int lane) {
  constexpr std::array kSpecial{0.F, -0.F, 1.5F, std::numeric_limits<float>::infinity(),
                                std::numeric_limits<float>::quiet_NaN()};
  if (lane < 10 && (site + lane) % 3 != 0) return kSpecial[(lane + site / 4) % kSpecial.size()];
  return normal_at({}, lane, site);
}

/// The outputs, row after row.
template <class T>
std::vector<T> run_on_tile(const TileCode& code) {
  Scratch scratch;
  T* scalars = scratch.take<T>(std::ssize(kUniforms) + std::ssize(code.constants));
  std::ranges::copy(code.constants, std::ranges::copy(kUniforms, scalars).out);
  T* states = scratch.take<T>(kSites * kTile);
  for (int k = 0; k < kSites * kTile; ++k) states[k] = input_at(k / kTile, k % kTile);
  constexpr Index kResults = (2 * kSites + 1) * kTile;
  T* outputs = scratch.take<T>(kResults);
  code.run({scalars, scratch.take<T>(code.work_rows * kTile), states, nullptr, outputs});
  return {outputs, outputs + kResults};
}

bool has_routine(const TileCode& code) {
  return std::ranges::any_of(code.passes.back().segments,
                             [](const Segment& segment) { return segment.routine != nullptr; });
}

TEST_CASE("the interpreter gives the host's doubles, on a ring and unrolled") {
  int rings = 0;
  for (std::uint32_t series = 0; series < 200; ++series) {
    const Code code = random_ring(series);
    for (const bool as_ring : {false, true}) {
      const TileCode tile_code = lowered(code, as_ring, true, Assembly::kNone);
      rings += static_cast<int>(tile_code.passes.back().cells == kSites);
      const std::vector<double> found = run_on_tile<double>(tile_code);
      int differences = 0;
      for (int lane = 10; lane < kTile; ++lane) {
        std::vector<double> x(kSites);
        for (int site = 0; site < kSites; ++site) x[site] = input_at(site, lane);
        const std::vector<double> right = code.run(kUniforms, x);
        for (int k = 0; k < code.outputs; ++k) {
          const double own = found[k * kTile + lane];
          const bool close = std::abs(own - right[k]) <= 1e-7 * (1 + std::abs(right[k]));
          differences += static_cast<int>(std::isfinite(right[k]) ? !close : std::isfinite(own));
        }
      }
      CHECK_MESSAGE(differences == 0, "program ", series);
    }
  }
  CHECK(rings > 190);
}

TEST_CASE_TEMPLATE("machine code gives the interpreter's bits", T, float, double) {
  const auto same = [](T a, T b) {
    return std::isnan(a) ? std::isnan(b) : a == b && std::signbit(a) == std::signbit(b);
  };
  for (const Assembly assembly : {Assembly::kAvx2, Assembly::kAvx512}) {
    for (std::uint32_t series = 0; series < 200 && assembly <= best_assembly(); ++series) {
      const Code code = random_ring(series);
      for (const bool as_ring : {false, true}) {
        const TileCode plain = lowered(code, as_ring, std::is_same_v<T, double>, Assembly::kNone);
        const TileCode assembled = lowered(code, as_ring, std::is_same_v<T, double>, assembly);
        REQUIRE(!has_routine(plain));
        REQUIRE(has_routine(assembled));
        CHECK_MESSAGE(std::ranges::equal(run_on_tile<T>(plain), run_on_tile<T>(assembled), same),
                      "program ", series, ", assembly ", assembly);
      }
    }
  }
}

TEST_CASE("a product is fused into a sum, but a difference of two products is not") {
  Graph graph;
  const auto square = [&](int k) { return graph.multiply(graph.input(k), graph.input(k)); };
  const auto fusions = [&](Term term) {
    const Stencil stencil =
        as_stencil(emit_code(graph, 2, std::array{term}), std::array{2}, std::array{1}, 99);
    return std::ranges::count_if(make_tile_code(stencil, {.states = 2}).steps,
                                 [](const TileStep& step) { return step.fusion != Fusion::kNone; });
  };
  CHECK(fusions(graph.add(square(0), square(1))) == 1);
  CHECK(fusions(graph.subtract(square(0), graph.input(1))) == 1);
  CHECK(fusions(graph.subtract(square(0), square(1))) == 0);
}

TEST_CASE("on a ring, every scheme's substep and a likelihood are loops over the cells") {
  using enum TimeScheme;
  const check::SampleModels& models = check::sample_models();
  ModelCodes codes;
  for (const auto& [model, cells] : {std::pair{models.ring, 20}, std::pair{models.pairs, 150}}) {
    Substeps steps = check::euler_steps(*model, 1, 1, {});
    const SimulatePaths paths{steps, PathKind::kSignal, nullptr, {}, &model->coefficients};
    CHECK(codes.of(paths).code.passes.back().cells == cells);
    for (const TimeScheme scheme : {kEuler, kRungeKutta, kStochasticRungeKutta, kDriftAlone}) {
      steps.program = &model->step(scheme);
      CHECK(codes.of(Propagate{steps}).code.passes.back().cells == cells);
    }
  }
  float gradient = 0;
  const RunProgram energy =
      likelihood_energy(*models.pairs, {}, nullptr, nullptr, nullptr, nullptr, &gradient, {});
  CHECK(codes.of(energy).code.passes.back().cells == 150);
}

#ifdef __linux__
TEST_CASE("machine code is not writable") {
  const TileCode code = lowered(random_ring(1), true, false, best_assembly());
  std::ifstream maps("/proc/self/maps");
  REQUIRE(maps.good());
  for (std::string line; std::getline(maps, line);) CHECK(line.find(" rwx") == std::string::npos);
}
#endif

}  // namespace
}  // namespace ddf::cpu
