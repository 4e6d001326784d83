#include "models/compiler/sensor_factors.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "models/compiler/model_graph.hpp"

namespace ddf {
namespace {

/// The sensors, in sets between which the noise is independent.
std::vector<std::vector<int>> independent_sets(const Problem& problem) {
  const int m = problem.observed();
  std::vector<int> label(m);
  std::iota(label.begin(), label.end(), 0);
  for (int j = 0; !problem.noise.is_diagonal() && j < m; ++j) {
    for (int k = 0; k < j; ++k) {
      if (problem.noise(j, k) != 0) std::ranges::replace(label, int{label[j]}, int{label[k]});
    }
  }
  std::vector<std::vector<int>> sets(m);
  for (int j = 0; j < m; ++j) sets[label[j]].push_back(j);
  std::erase_if(sets, [](const std::vector<int>& set) { return set.empty(); });
  return sets;
}

class FactorCompiler {
 public:
  explicit FactorCompiler(const Problem& problem)
      : problem_(problem), model_(problem.formulas->text), graph_(model_.graph) {}

  SensorFactor factor(const std::vector<int>& sensors) {
    const Term total = energy(sensors);
    SensorFactor result{states_in(total), sensors};
    result.is_line = result.states.size() == 1 && sensors.size() == 1 && is_affine(sensors[0]);
    result.program = result.is_line ? line(result) : standardized(result, total);
    return result;
  }

 private:
  Term energy(const std::vector<int>& sensors) {
    if (problem_.traits().noise != SensorNoise::kConstant)
      return graph_.negate(model_.log_likelihood(sensors[0]));
    const Matrix root = nearest_factor(problem_.noise.marginal(sensors));
    Terms white;
    Term sum = Graph::kZero;
    for (int j = 0; j < std::ssize(sensors); ++j) {
      Term rest = model_.residual(sensors[j]);
      for (int k = 0; k < j; ++k) rest = graph_.subtract(rest, graph_.scale(root(j, k), white[k]));
      white.push_back(graph_.scale(1 / root(j, j), rest));
      sum = graph_.add(sum, graph_.scale(0.5, graph_.multiply(white[j], white[j])));
      sum =
          graph_.add(sum, graph_.constant(std::log(std::sqrt(2 * std::numbers::pi) * root(j, j))));
    }
    return sum;
  }

  std::vector<int> states_in(Term root) {
    std::set<int> states;
    for (const Term term : graph_.reachable({&root, 1})) {
      const Graph::Node node = graph_[term];
      if (node.code == Opcode::kInput && node.index() < model_.d) states.insert(node.index());
    }
    return {states.begin(), states.end()};
  }

  Term variance(int j) {
    return model_.terms.variance.empty() ? graph_.constant(problem_.noise(j, j))
                                         : model_.terms.variance[j];
  }

  bool is_affine(int j) {
    return problem_.traits().gaussian_sensors() && model_.periods[j] == 0 &&
           graph_[model_.terms.function[j]].shape <= Graph::Shape::kAffine &&
           !graph_.varies(variance(j));
  }

  Program line(const SensorFactor& factor) {
    const int j = factor.sensors[0];
    const Term function = model_.terms.function[j];
    const Term slope = partial(differentiate(graph_, function, model_.d), factor.states[0]);
    return compile(graph_, 0,
                   graph_.rewrite(std::vector{function, slope, variance(j)}, [&](Term leaf) {
                     return graph_[leaf].code == Opcode::kInput ? Graph::kZero : leaf;
                   }));
  }

  Program standardized(const SensorFactor& factor, Term root) {
    const auto count = static_cast<int>(factor.states.size());
    const auto place = [](const std::vector<int>& list, int entry) {
      return static_cast<int>(std::ranges::find(list, entry) - list.begin());
    };
    const auto own_input = [&](Term leaf) {
      const Graph::Node node = graph_[leaf];
      if (node.code != Opcode::kInput) return leaf;
      if (node.index() >= model_.d)
        return graph_.input(3 * count + place(factor.sensors, node.index() - model_.d));
      const int k = place(factor.states, node.index());
      return graph_.add(graph_.input(count + k),
                        graph_.divide(graph_.input(k), graph_.input(2 * count + k)));
    };
    return compile(graph_, 3 * count + static_cast<int>(factor.sensors.size()),
                   graph_.rewrite({&root, 1}, own_input));
  }

  const Problem& problem_;
  ModelGraph model_;
  Graph& graph_;
};

}  // namespace

std::vector<SensorFactor> sensor_factors(const Problem& problem) {
  FactorCompiler compiler(problem);
  std::vector<SensorFactor> factors;
  for (const std::vector<int>& sensors : independent_sets(problem))
    factors.push_back(compiler.factor(sensors));
  return factors;
}

}  // namespace ddf
