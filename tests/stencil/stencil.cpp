// Stencils against the code that they were rolled up from.
#include "models/expression/stencil.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "models/expression/graph.hpp"

namespace ddf {
namespace {

using Terms = std::vector<Term>;

/// The definition of a stencil, in plain loops.
std::vector<double> run_stencil(const Stencil& stencil, const std::vector<double>& uniforms,
                                const std::vector<double>& inputs, int outputs) {
  const int n = stencil.cells;
  std::vector planes(stencil.planes, std::vector(n, std::numeric_limits<double>::quiet_NaN()));
  for (const Stencil::Rows& rows : stencil.inputs) {
    for (int c = 0; c < n; ++c) planes[rows.plane][c] = inputs[rows.first + c * rows.stride];
  }
  for (const Stencil::Pass& pass : stencil.passes) {
    const auto before = planes;
    for (int c = 0; c < n; ++c) {
      std::vector<double> read(pass.reads.size());
      for (std::size_t k = 0; k < read.size(); ++k)
        read[k] = before[pass.reads[k].plane][(c + pass.reads[k].shift + n) % n];
      const std::vector<double> written = pass.code.run(uniforms, read);
      for (std::size_t k = 0; k < written.size(); ++k) planes[pass.writes[k]][c] = written[k];
    }
  }
  std::vector<double> result(outputs);
  for (const Stencil::Rows& rows : stencil.outputs) {
    for (int c = 0; c < n; ++c) result[rows.first + c * rows.stride] += planes[rows.plane][c];
  }
  return result;
}

Stencil checked_stencil(Graph& graph, const Terms& terms, const std::vector<int>& input_arrays,
                        const std::vector<int>& output_arrays) {
  std::vector<double> inputs;
  for (const int length : input_arrays) {
    for (int k = 0; k < length; ++k) inputs.push_back(std::sin(1.0 + 7.0 * inputs.size()));
  }
  const Program program = compile(graph, static_cast<int>(inputs.size()), terms);
  const std::vector<double> uniforms = program.uniforms(std::vector{0.1, 8.0});
  Stencil stencil = as_stencil(program, input_arrays, output_arrays, 2);
  const std::vector<double> wanted = program.run(uniforms, inputs);
  const std::vector<double> found = run_stencil(stencil, uniforms, inputs, program.outputs);
  for (std::size_t k = 0; k < wanted.size(); ++k)
    CHECK(std::abs(found[k] - wanted[k]) <= 1e-12 * (1 + std::abs(wanted[k])));
  return stencil;
}

Terms inputs_of(Graph& graph, int first, int count) {
  Terms terms(count);
  for (int i = 0; i < count; ++i) terms[i] = graph.input(first + i);
  return terms;
}

Terms lorenz96(Graph& graph, const Terms& x) {
  const int d = static_cast<int>(x.size());
  Terms drift(d);
  for (int i = 0; i < d; ++i) {
    const Term advection =
        graph.multiply(graph.subtract(x[(i + 1) % d], x[(i + d - 2) % d]), x[(i + d - 1) % d]);
    drift[i] = graph.add(graph.subtract(advection, x[i]), graph.parameter(1, 8));
  }
  return drift;
}

Terms stepped(Graph& graph, Terms x, const Terms& slope) {
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = graph.add(x[i], graph.multiply(graph.timed(0), slope[i]));
  return x;
}

TEST_CASE("a scheme of three stages is three passes, whose length does not grow with the ring") {
  for (const int d : {5, 40, 1000}) {
    Graph graph;
    const Terms x = inputs_of(graph, 0, d);
    Terms next = x;
    for (int stage = 0; stage < 3; ++stage) next = stepped(graph, x, lorenz96(graph, next));
    const Stencil stencil =
        checked_stencil(graph, stepped(graph, next, inputs_of(graph, d, d)), {d, d}, {d});
    CHECK(stencil.cells == d);
    CHECK(stencil.passes.size() == 3);
    for (const Stencil::Pass& pass : stencil.passes) CHECK(pass.code.code.size() <= 10);
  }
}

TEST_CASE("a cell holds as many sites as the formulas take to repeat") {
  Graph graph;
  Terms drift = lorenz96(graph, inputs_of(graph, 0, 12));
  for (int i = 0; i < 12; i += 3) drift[i] = graph.apply(Opcode::kSin, drift[i]);
  CHECK(checked_stencil(graph, drift, {12}, {12}).cells == 4);
  CHECK(checked_stencil(graph, {drift[1], drift[7]}, {12, 0}, {2, 0}).cells == 2);
  drift[5] = graph.scale(2, drift[5]);
  CHECK(checked_stencil(graph, drift, {12}, {12}).cells == 1);
}

TEST_CASE("a single output may be a sum over all cells, and no other sum") {
  Graph graph;
  const Terms drift = lorenz96(graph, inputs_of(graph, 0, 7));
  Term sum = graph.timed(0);
  for (const Term term : drift) sum = graph.add(sum, graph.multiply(term, term));
  CHECK(checked_stencil(graph, {sum}, {7}, {1}).cells == 7);
  CHECK(checked_stencil(graph, {graph.add(sum, sum)}, {7}, {1}).cells == 7);
  CHECK(checked_stencil(graph, {graph.constant(3)}, {7}, {1}).cells == 7);
  CHECK(checked_stencil(graph, {graph.add(sum, drift[2])}, {7}, {1}).cells == 1);
  Term difference = Graph::kZero;
  for (const Term term : drift)
    difference = graph.subtract(difference, graph.apply(Opcode::kSin, term));
  CHECK(checked_stencil(graph, {difference}, {7}, {1}).cells == 7);
}

TEST_CASE("the order of a sum's or a product's operands does not hide a ring") {
  Graph graph;
  for (const Opcode code : {Opcode::kAdd, Opcode::kMultiply, Opcode::kSubtract}) {
    Terms pairs(6);
    for (int i = 0; i < 5; ++i) pairs[i] = graph.apply(code, graph.input(i), graph.input(i + 1));
    pairs[5] = graph.apply(code, graph.input(0), graph.input(5));
    CHECK(checked_stencil(graph, pairs, {6}, {6}).cells == (code == Opcode::kSubtract ? 1 : 6));
  }
}

TEST_CASE("random formulas of neighbours keep their values") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int d = 2 + trial % 9;
    Graph graph;
    std::vector<Terms> fields{inputs_of(graph, 0, d), inputs_of(graph, d, d),
                              Terms(d, graph.timed(0))};
    for (int k = 0; k < 8; ++k) {
      const Terms a = fields[random() % fields.size()];
      const Terms b = fields[random() % fields.size()];
      const Opcode code = std::array{Opcode::kAdd, Opcode::kMultiply, Opcode::kAtan2}[random() % 3];
      const std::size_t first = random() % d;
      const std::size_t second = random() % d;
      Terms& made = fields.emplace_back(d);
      for (int i = 0; i < d; ++i)
        made[i] = graph.apply(code, a[(i + first) % d], b[(i + second) % d]);
    }
    Terms outputs = fields[random() % fields.size()];
    outputs.insert(outputs.end(), fields.back().begin(), fields.back().end());
    CHECK(checked_stencil(graph, outputs, {d, d}, {d, d}).cells == d);
  }
}

}  // namespace
}  // namespace ddf
