#include "models/step_program.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <vector>
#include "core/base/layout.hpp"
#include "models/compiler/model_graph.hpp"
#include "models/context.hpp"

namespace ddf {
namespace {

using State = std::vector<Term>;

/// Beyond this many entries the exponential scheme keeps only the diagonal of its linear part.
constexpr std::size_t kLargestPattern = 2500;

/// For each row, the columns that it reaches in any number of steps.
std::vector<std::set<int>> closure_of(const SparseTerms& links) {
  std::vector<std::set<int>> reach(links.size());
  std::size_t entries = 0;
  for (int i = 0; i < std::ssize(links) && entries <= kLargestPattern; ++i) {
    for (std::vector<int> open{i}; !open.empty();) {
      const int at = open.back();
      open.pop_back();
      if (!reach[i].insert(at).second) continue;
      for (const auto& link : links[at]) open.push_back(link.first);
    }
    entries += reach[i].size();
  }
  for (int i = 0; i < std::ssize(links) && entries > kLargestPattern; ++i) reach[i] = {i};
  return reach;
}

class StepCompiler {
 public:
  explicit StepCompiler(ModelGraph& model)
      : model_(model),
        graph_(model.graph),
        d_(model.d),
        signals_(kFirstInputEntry + model.text.inputs()),
        step_(graph_.timed(model.context_size() + 2 * signals_)),
        first_normal_(d_ + model.text.observed()),
        next_entry_(model.context_size() + 2 * signals_ + 1) {
    for (int i = 0; i < d_; ++i) x_.push_back(graph_.input(i));
  }

  StepProgram euler(TimeScheme scheme) {
    State outputs = scheme == TimeScheme::kEuler ? model_.terms.drift : State(d_, Graph::kZero);
    append(outputs, model_.noise(d_));
    return {compile(graph_, d_ + model_.channels(), outputs), model_.channels(), true};
  }

  StepProgram map() {
    const auto [next, normals] = model_.next_state();
    return {compile(graph_, d_ + normals, next), normals};
  }

  StepProgram split(TimeScheme scheme) {
    const bool noisy = scheme != TimeScheme::kDriftAlone;
    const State start = noisy ? half_noise(x_, Stage::kStart) : x_;
    if (scheme == TimeScheme::kMidpoint) {
      const State middle = moved(start, share(0.5), drift(start, Stage::kStart));
      return finish(half_noise(moved(start, step_, drift(middle, Stage::kMiddle)), Stage::kEnd));
    }
    const State end = runge_kutta(start, start);
    return finish(noisy ? half_noise(end, Stage::kEnd) : end);
  }

  /// The stages that see the noise have half of the weight, which gives the drift the mean and the
  /// mean square that a Brownian path has over the step.
  StepProgram stochastic_runge_kutta() {
    const std::vector<bool> additive = additive_channels();
    if (std::ranges::count(additive, false) > 0) return split(TimeScheme::kRungeKutta);
    return finish(runge_kutta(x_, sum(x_, at(model_.noise(first_normal_), x_, Stage::kMiddle))));
  }

  /// Cox and Matthews' ETD2RK, written in differences so that the state's origin cancels.
  StepProgram exponential() {
    const std::vector<bool> additive = additive_channels();
    const SparseTerms covariance = additive_covariance(additive);
    StepProgram result = with_patterns(covariance);
    const SparseTerms linear = given(result.pattern);
    const SparseTerms first = given(result.pattern);
    const SparseTerms second = given(result.pattern);
    const SparseTerms damping = given(result.pattern);
    const SparseTerms factor = given(result.noise_pattern);

    State increments;
    for (int i = 0; i < d_; ++i) increments.push_back(graph_.input(first_normal_ + i));
    const State rest =
        model_.noise(first_normal_ + d_, [&](int channel) { return !additive[channel]; });
    const State slope = drift(x_, Stage::kStart);
    const State change =
        sum(times(first, slope), sum(times(factor, increments), times(damping, rest)));
    const State guess = sum(x_, change);
    const State bend =
        moved(drift(guess, Stage::kEnd), graph_.constant(-1), sum(slope, times(linear, change)));
    const StepProgram compiled = finish(sum(guess, times(second, bend)));
    result.program = compiled.program;
    result.channels = compiled.channels;
    return result;
  }

 private:
  enum class Stage { kStart, kMiddle, kEnd };

  Term share(double of_step) { return graph_.scale(of_step, step_); }

  State moved(State from, Term by, const State& direction) {
    for (int i = 0; i < d_; ++i) from[i] = graph_.add(from[i], graph_.multiply(by, direction[i]));
    return from;
  }
  State sum(const State& a, const State& b) { return moved(a, Graph::kOne, b); }

  State times(const SparseTerms& matrix, const State& vector) {
    State product(d_, Graph::kZero);
    for (int i = 0; i < d_; ++i) {
      for (const auto& [j, entry] : matrix[i])
        product[i] = graph_.add(product[i], graph_.multiply(entry, vector[j]));
    }
    return product;
  }

  State at(const State& terms, const State& x, Stage stage) {
    const int offset =
        stage == Stage::kStart ? 0 : model_.context_size() + (stage == Stage::kEnd ? signals_ : 0);
    return graph_.rewrite(terms, [&](Term leaf) {
      const Graph::Node node = graph_[leaf];
      if (node.code == Opcode::kInput && node.index() < d_) return x[node.index()];
      return node.level == Graph::Level::kTimed ? graph_.timed(offset + node.index()) : leaf;
    });
  }
  State drift(const State& x, Stage stage) { return at(model_.terms.drift, x, stage); }

  /// The first two stages set out from `early`, and the rest from `late`.
  State runge_kutta(const State& early, const State& late) {
    const State first = drift(early, Stage::kStart);
    const State second = drift(moved(early, share(0.5), first), Stage::kMiddle);
    const State third = drift(moved(late, share(0.5), second), Stage::kMiddle);
    const State fourth = drift(moved(late, step_, third), Stage::kEnd);
    const State slope = moved(sum(first, fourth), graph_.constant(2), sum(second, third));
    return moved(late, share(1.0 / 6), slope);
  }

  State half_noise(const State& x, Stage stage) {
    const int first = first_normal_ + (stage == Stage::kEnd ? model_.channels() : 0);
    return moved(x, graph_.constant(std::sqrt(0.5)), at(model_.noise(first), x, stage));
  }

  /// Channels that no state reads are dropped, so a model without noise draws nothing.
  StepProgram finish(const State& next) {
    const auto [terms, normals] = model_.with_normals_from(d_, next);
    return {compile(graph_, d_ + normals, terms), normals};
  }

  std::vector<bool> additive_channels() const {
    std::vector<bool> additive(model_.channels(), true);
    for (const Gradient& row : model_.sigma) {
      for (const auto& [channel, entry] : row) {
        if (graph_.varies(entry)) additive[channel] = false;
      }
    }
    return additive;
  }

  SparseTerms additive_covariance(const std::vector<bool>& additive) {
    SparseTerms covariance(d_);
    for (int i = 0; i < d_; ++i) {
      for (int j = model_.text.channels == 0 ? i : 0; j <= i; ++j) {
        Term entry = Graph::kZero;
        for (const auto& [channel, left] : model_.sigma[i]) {
          if (additive[channel])
            entry = graph_.add(entry, graph_.multiply(left, partial(model_.sigma[j], channel)));
        }
        if (entry != Graph::kZero) covariance[i][j] = entry;
      }
    }
    return covariance;
  }

  /// The noise's factor is full within each group of states that the flow or the noise connects.
  StepProgram with_patterns(const SparseTerms& covariance) {
    StepProgram result;
    std::vector<int> group(d_);
    std::iota(group.begin(), group.end(), 0);
    const auto join = [&](int i, int j) {
      std::ranges::replace(group, int{group[i]}, int{group[j]});
    };
    const std::vector<std::set<int>> reach = closure_of(model_.jacobian(model_.terms.drift, d_));
    for (int i = 0; i < d_; ++i) {
      for (const int j : reach[i]) {
        result.pattern.emplace_back(i, j);
        if (group[i] != group[j]) join(i, j);
      }
      for (const auto& entry : covariance[i]) join(i, entry.first);
    }
    State entries;
    for (int i = 0; i < d_; ++i) {
      for (int j = 0; j <= i; ++j) {
        if (group[i] != group[j]) continue;
        result.noise_pattern.emplace_back(i, j);
        entries.push_back(partial(covariance[i], j));
      }
    }
    result.additive = compile(graph_, 0, entries);
    return result;
  }

  /// The next matrix that comes with the Context.
  SparseTerms given(const Pattern& pattern) {
    SparseTerms matrix(d_);
    for (const auto& [i, j] : pattern) matrix[i][j] = graph_.timed(next_entry_++);
    return matrix;
  }

  ModelGraph& model_;
  Graph& graph_;
  int d_, signals_;
  Term step_;
  int first_normal_, next_entry_;
  State x_;
};

}  // namespace

StepProgram compile_step(ModelGraph& model, TimeScheme scheme) {
  StepCompiler compiler(model);
  if (scheme == TimeScheme::kEuler || scheme == TimeScheme::kNoiseAlone)
    return compiler.euler(scheme);
  if (scheme == TimeScheme::kMap) return compiler.map();
  if (scheme == TimeScheme::kStochasticRungeKutta) return compiler.stochastic_runge_kutta();
  return scheme == TimeScheme::kExponential ? compiler.exponential() : compiler.split(scheme);
}

}  // namespace ddf
