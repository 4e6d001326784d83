#include "models/compiler/model_graph.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_map>
#include "models/context.hpp"

namespace ddf {

ModelGraph::ModelGraph(const ModelText& model)
    : text(model), d(model.states()), terms(parse_model(model, graph)), sigma(d) {
  find_periods();
  if (!text.frame.is_identity()) move_into_frame();
  for (int k = 0; k < std::ssize(terms.diffusion); ++k) {
    const auto [row, column] = text.channels == 0 ? std::div_t{k, k} : std::div(k, text.channels);
    if (terms.diffusion[k] == Graph::kZero) continue;
    sigma[row][column] = terms.diffusion[k];
    channels = text.channels == 0 ? d : text.channels;
  }
}

int ModelGraph::context_size() const {
  return kFirstInputEntry + text.inputs() + static_cast<int>(text.parameters.size());
}

// An atan2 stays an angle when it is scaled, as to degrees, or when anything is added to it, such
// as a heading. Two of them must turn alike.
void ModelGraph::find_periods() {
  periods = text.periods;
  if (!terms.laws.empty()) periods.assign(text.observed(), 0);
  if (!periods.empty()) return;
  std::unordered_map<Term, double> turns;
  for (const Term term : graph.reachable(terms.function)) {
    const Graph::Node node = graph[term];
    if (node.is_leaf()) continue;
    const double left = turns[node.left];
    const double right = turns[node.right];
    const auto fixed = [&](Term factor) {
      return graph[factor].is_fixed() ? std::abs(graph[factor].value) : 0;
    };
    double& turn = turns[term];
    if (node.code == Opcode::kAtan2) turn = 2 * std::numbers::pi;
    if (node.code == Opcode::kNegate) turn = left;
    if (node.code == Opcode::kMultiply) turn = left * fixed(node.right) + right * fixed(node.left);
    if (node.code == Opcode::kDivide && fixed(node.right) > 0) turn = left / fixed(node.right);
    const bool is_sum = node.code == Opcode::kAdd || node.code == Opcode::kSubtract;
    if (is_sum && (left == right || left * right == 0)) turn = std::max(left, right);
  }
  for (const Term sensor : terms.function) periods.push_back(turns[sensor]);
  periods.resize(text.observed());
}

void ModelGraph::move_into_frame() {
  const Axes& states = text.frame.states;
  const Axes& observations = text.frame.observations;
  const auto to_user = [&](Term leaf) {
    if (graph[leaf].code != Opcode::kInput) return leaf;
    const int k = graph[leaf].index();
    if (k >= d + text.observed()) return leaf;
    const Axes& axes = k < d ? states : observations;
    const int i = k < d ? k : k - d;
    return graph.add(graph.constant(axes.origin[i]), graph.scale(axes.unit[i], leaf));
  };
  // `power` is that of the unit, and a value that has a place loses its origin as well.
  const auto convert = [&](Terms& list, const Axes& axes, int power, bool placed) {
    list = graph.rewrite(list, to_user);
    for (std::size_t k = 0; k < list.size(); ++k) {
      const std::size_t i = k * axes.unit.size() / list.size();
      const Term moved = placed ? graph.subtract(list[k], graph.constant(axes.origin[i])) : list[k];
      list[k] = graph.scale(std::pow(axes.unit[i], -power), moved);
    }
  };
  convert(terms.drift, states, 1, text.is_map);
  convert(terms.diffusion, states, 1, false);
  convert(terms.function, observations, 1, true);
  convert(terms.draw, observations, 1, true);
  convert(terms.variance, observations, 2, false);
  convert(terms.log_likelihood, observations, 0, false);
  for (std::size_t j = 0; j < periods.size(); ++j) periods[j] /= observations.unit[j];
}

SparseTerms ModelGraph::jacobian(std::span<const Term> rows, int inputs) {
  SparseTerms result;
  for (const Term term : rows) {
    result.push_back(differentiate(graph, term, inputs));
    graph.spend(4 * result.back().size());  // Entries take memory even where they share a term.
  }
  return result;
}

bool ModelGraph::at_most(Graph::Shape shape, std::span<const Term> roots) const {
  return std::ranges::all_of(roots, [&](Term term) { return graph[term].shape <= shape; });
}

bool ModelGraph::any_part(std::span<const Term> roots,
                          const std::function<bool(const Graph::Node&)>& is_such) {
  return std::ranges::any_of(graph.reachable(roots),
                             [&](Term term) { return is_such(graph[term]); });
}

Term ModelGraph::wrap(Term difference, double period) {
  if (period == 0) return difference;
  const Term turns = graph.add(graph.scale(1 / period, difference), graph.constant(0.5));
  return graph.subtract(difference, graph.scale(period, graph.apply(Opcode::kFloor, turns)));
}

Term ModelGraph::residual(int sensor) {
  const Term expected = terms.function.empty() ? Graph::kZero : terms.function[sensor];
  return wrap(graph.subtract(expected, graph.input(d + sensor)), periods[sensor]);
}

// A variance of zero gives a likelihood of zero, not NaN: the state is merely ruled out.
Term ModelGraph::log_likelihood(int sensor) {
  if (!terms.log_likelihood.empty()) return terms.log_likelihood[sensor];
  const Term root = graph.apply(Opcode::kSqrt, terms.variance[sensor]);
  const Term sd = graph.apply(Opcode::kMax, root, graph.constant(1e-30));
  const Term z = graph.divide(residual(sensor), sd);
  const Term log_width =
      graph.apply(Opcode::kLog, graph.scale(std::sqrt(2 * std::numbers::pi), sd));
  return graph.subtract(graph.scale(-0.5, graph.multiply(z, z)), log_width);
}

ModelGraph::Drawn ModelGraph::with_normals_from(int first, std::span<const Term> roots) {
  Drawn drawn;
  drawn.terms = graph.rewrite(roots, [&](Term leaf) {
    const bool is_normal =
        graph[leaf].code == Opcode::kInput && graph[leaf].index() >= d + text.observed();
    return is_normal ? graph.input(first + drawn.normals++) : leaf;
  });
  return drawn;
}

Term ModelGraph::dot(const Gradient& row, const std::function<Term(int)>& entry) {
  Term sum = Graph::kZero;
  for (const auto& [k, factor] : row) sum = graph.add(sum, graph.multiply(factor, entry(k)));
  return sum;
}

Terms ModelGraph::times(const SparseTerms& matrix, const Terms& vector) {
  Terms product;
  for (const Gradient& row : matrix) product.push_back(dot(row, [&](int k) { return vector[k]; }));
  return product;
}

Terms ModelGraph::new_normals(int count) {
  terms.normals += count;
  return graph.inputs(d + text.observed() + terms.normals - count, count);
}

Terms ModelGraph::next_state() {
  Terms next = noise(new_normals(channels));
  for (int i = 0; i < d; ++i) next[i] = graph.add(terms.drift[i], next[i]);
  return next;
}

}  // namespace ddf
