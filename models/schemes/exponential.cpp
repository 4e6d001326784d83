// Cox and Matthews' exponential scheme ETD2RK. With A the drift's Jacobian at a state near the
// samples, it integrates the linear part and the additive noise exactly, and the rest to order two:
//
//   guess = x + hφ₁(hA) μ(x) + noise,    next = guess + hφ₂(hA) (μ(guess) − μ(x) − A (guess − x))
//
// Written in these differences, it does not lose the digits of a state that is far from zero.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>
#include <vector>
#include "models/linear_step.hpp"
#include "models/schemes/step_builder.hpp"

namespace ddf {
namespace {

/// The entries of A and of its functions that can differ from zero: for each row, the columns that
/// it reaches along any number of entries of the Jacobian. If those are too many, A is a diagonal.
Pattern closure_of(const SparseTerms& jacobian) {
  constexpr std::size_t kMostEntries = 2500;
  const auto d = static_cast<int>(jacobian.size());
  Pattern entries;
  for (int i = 0; i < d && entries.size() <= kMostEntries; ++i) {
    std::set<int> reached;
    for (std::vector<int> open{i}; !open.empty();) {
      const int at = open.back();
      open.pop_back();
      if (!reached.insert(at).second) continue;
      for (const auto& entry : jacobian[at]) open.push_back(entry.first);
    }
    for (const int j : reached) entries.emplace_back(i, j);
  }
  if (entries.size() <= kMostEntries) return entries;
  entries.clear();
  for (int i = 0; i < d; ++i) entries.emplace_back(i, i);
  return entries;
}

/// The lower triangle of σσᵀ.
SparseTerms lower_covariance(ModelGraph& model, const SparseTerms& sigma) {
  SparseTerms covariance(model.d);
  for (int i = 0; i < model.d; ++i) {
    for (int j = model.text.channels == 0 ? i : 0; j <= i; ++j) {
      const Term entry = model.dot(sigma[i], [&](int k) { return partial(sigma[j], k); });
      if (entry != Graph::kZero) covariance[i][j] = entry;
    }
  }
  return covariance;
}

/// Computes the scheme's matrices on the host. They are block diagonal, with a block for each group
/// of states that the drift or the noise connects, so each block is computed alone.
struct ExponentialMatrices {
  Pattern pattern;        ///< Of A, hφ₁(hA), hφ₂(hA) and φ₁(hA).
  Pattern noise_pattern;  ///< The lower triangle of each block, for the noise's Cholesky factor.
  Program additive;       ///< Gives σσᵀ of the additive noise, in `noise_pattern`.
  std::vector<int> group, place;  ///< Each state's block, and its row within that.
  std::vector<int> sizes;         ///< Of the blocks. Some are empty.

  ExponentialMatrices(ModelGraph& model, const SparseTerms& covariance)
      : pattern(closure_of(model.jacobian(model.terms.drift, model.d))),
        group(model.d),
        sizes(model.d) {
    std::iota(group.begin(), group.end(), 0);
    const auto join = [&](int i, int j) {
      if (group[i] != group[j]) std::ranges::replace(group, int{group[i]}, int{group[j]});
    };
    for (const auto& [i, j] : pattern) join(i, j);
    for (int i = 0; i < model.d; ++i) {
      for (const auto& entry : covariance[i]) join(i, entry.first);
    }
    Terms entries;
    for (int i = 0; i < model.d; ++i) {
      place.push_back(sizes[group[i]]++);
      for (int j = 0; j <= i; ++j) {
        if (group[i] != group[j]) continue;
        noise_pattern.emplace_back(i, j);
        entries.push_back(partial(covariance[i], j));
      }
    }
    additive = compile(model.graph, 0, entries);
  }

  /// The entries of the four matrices in `pattern`, and then those of the noise's factor.
  std::vector<double> operator()(const Formulas& model, std::span<const double> context,
                                 std::span<const double> around, double h) const {
    using Blocks = std::vector<Matrix>;
    const auto entry = [&](Blocks& blocks, int i, int j) -> double& {
      return blocks[group[i]](place[i], place[j]);
    };
    Blocks linear;
    for (const int size : sizes) linear.emplace_back(size, size);
    Blocks first = linear;
    Blocks second = linear;
    Blocks noise = linear;  // σσᵀ, and then the factor.
    for (const auto& [i, j, slope] : model.drift_jacobian.entries(context, around)) {
      if (std::isfinite(slope) && std::ranges::binary_search(pattern, std::pair<int, int>(i, j)))
        entry(linear, i, j) = slope;
    }
    const std::vector<double> covariances = additive(context, {});
    for (std::size_t k = 0; k < covariances.size(); ++k) {
      const auto [i, j] = noise_pattern[k];
      entry(noise, i, j) = entry(noise, j, i) = covariances[k];
    }
    for (std::size_t g = 0; g < sizes.size(); ++g) {
      if (sizes[g] == 0) continue;
      std::tie(first[g], second[g]) = forcing_weights(linear[g], h);
      const LinearStep exact = solve_linear(linear[g], Matrix(sizes[g], 1), noise[g], h);
      noise[g] = 1 / std::sqrt(h) * nearest_factor(exact.noise);
    }
    std::vector<double> values;
    for (const auto& [blocks, scale] :
         {std::pair{&linear, 1.0}, {&first, 1.0}, {&second, 1.0}, {&first, 1 / h}}) {
      for (const auto& [i, j] : pattern) values.push_back(scale * entry(*blocks, i, j));
    }
    for (const auto& [i, j] : noise_pattern) values.push_back(entry(noise, i, j));
    return values;
  }
};

StepProgram build_exponential(StepBuilder& step) {
  ModelGraph& model = step.model;
  // The channels whose σ depends on the state take Euler's increments, damped by φ₁(hA).
  std::set<int> varying_channels;
  for (const Gradient& row : model.sigma) {
    for (const auto& [channel, entry] : row) {
      if (model.graph.varies(entry)) varying_channels.insert(channel);
    }
  }
  const auto varies = [&](const auto& entry) { return varying_channels.contains(entry.first); };
  SparseTerms additive = model.sigma;
  SparseTerms varying = model.sigma;
  for (Gradient& row : additive) std::erase_if(row, varies);
  for (Gradient& row : varying) std::erase_if(row, std::not_fn(varies));

  ExponentialMatrices matrices(model, lower_covariance(model, additive));
  const auto next_matrix = [&](const Pattern& pattern) {
    SparseTerms matrix(model.d);
    for (const auto& [i, j] : pattern) matrix[i][j] = step.next_constant();
    return matrix;
  };
  const SparseTerms linear = next_matrix(matrices.pattern);
  const SparseTerms first = next_matrix(matrices.pattern);
  const SparseTerms second = next_matrix(matrices.pattern);
  const SparseTerms damping = next_matrix(matrices.pattern);
  const SparseTerms factor = next_matrix(matrices.noise_pattern);

  const Terms exact_noise = model.times(factor, model.new_normals(model.d));
  const Terms other_noise =
      model.times(damping, model.times(varying, model.new_normals(model.channels)));
  const Terms slope = step.drift(step.x, Stage::kStart);
  const Terms change = step.add(model.times(first, slope), step.add(exact_noise, other_noise));
  const Terms guess = step.add(step.x, change);
  const Terms remainder = step.add(step.drift(guess, Stage::kEnd), model.graph.constant(-1),
                                   step.add(slope, model.times(linear, change)));
  StepProgram result = step.finish(step.add(guess, model.times(second, remainder)));
  result.constants = std::move(matrices);
  return result;
}

/// The same rule, with A taken afresh at each substep.
LinearizedStep linearize_exponential(const ModelAt& at, const Matrix& mean, double h) {
  const auto [drift, jacobian] = at(0).linearize_drift(mean.values());
  const auto [first, second] = forcing_weights(jacobian, h);
  const Matrix change = first * drift;
  const Matrix guess = mean + change;
  const Matrix middle = mean + 0.5 * change;
  const auto [later_drift, later_jacobian] = at(1).linearize_drift(guess.values());
  const LinearStep exact = solve_linear(0.5 * (jacobian + later_jacobian), Matrix(mean.rows(), 1),
                                        at(0.5).diffusivity(middle.values()), h);
  return {
      guess + second * (later_drift - drift - jacobian * change), exact.matrix, {}, exact.noise};
}

/// Only noise that depends on the state is in error, and at most by its share of all the rates.
double exponential_noise_error(const StepRates& rates) {
  const double share = rates.feedback / (rates.stiffness + rates.feedback + 1e-300);
  return (rates.feedback + std::min(rates.stiffness, share)) / 4;
}

}  // namespace

SchemeRules exponential_rules() {
  return {.name = "exponential",
          .use = SchemeRules::Use::kCandidate,
          .order = 2,
          .cost = 8,
          .solves_linear_part = true,
          .build = build_exponential,
          .linearize = linearize_exponential,
          .noise_error = exponential_noise_error};
}

}  // namespace ddf
