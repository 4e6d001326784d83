#include "baselines/ensemble/couplings.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace ddf {
namespace {

/// The data flow of a model's programs. Its nodes are the states, then the sensors, then every
/// random number and every operation that varies from member to member. An edge says that one reads
/// another.
class ReadGraph {
 public:
  explicit ReadGraph(const Problem& problem)
      : d_(problem.states()), m_(problem.observed()), nodes_(d_ + m_) {
    const Formulas& formulas = *problem.formulas;
    add(formulas.step(problem.traits().is_map ? TimeScheme::kMap : TimeScheme::kEuler).program, 0,
        d_);
    add(formulas.observe, d_, m_);
    add(formulas.variance, d_, m_);
    std::ranges::sort(reads_);
  }

  /// The nodes that some sensor reads, directly or through others.
  std::vector<bool> read_by_sensors() const {
    std::vector<bool> reached(nodes_);
    std::vector<int> open(m_);
    std::iota(open.begin(), open.end(), d_);
    while (!open.empty()) {
      const int node = open.back();
      open.pop_back();
      for (const auto& [reader, read] : std::ranges::equal_range(reads_, node, {}, &Edge::first)) {
        if (!reached[read]) open.push_back(read);
        reached[read] = true;
      }
    }
    return reached;
  }

  using Edge = std::pair<int, int>;
  int nodes() const { return nodes_; }
  const std::vector<Edge>& reads() const { return reads_; }

 private:
  /// Marks a value that is the same for all members, and so couples nothing.
  static constexpr int kShared = -1;

  /// The program's outputs belong in turn to so many nodes from `first`.
  void add(const Code& program, int first, int count) {
    std::vector<int> in_slot(program.slots, kShared);
    for (int k = 0; k < program.inputs; ++k) in_slot[k] = k < d_ ? k : nodes_++;
    for (const Instruction& step : program.code) {
      const std::size_t known = reads_.size();
      for (const int slot : {step.left, step.right, step.third}) {
        if (step.code > Opcode::kUniform) note(nodes_, in_slot[slot]);
      }
      in_slot[step.target] = reads_.size() > known ? nodes_++ : kShared;
    }
    for (int k = 0; k < program.outputs; ++k) note(first + k % count, in_slot[program.inputs + k]);
  }

  void note(int reader, int read) {
    if (read != kShared) reads_.emplace_back(reader, read);
  }

  int d_, m_, nodes_;
  std::vector<Edge> reads_;
};

class DisjointSets {
 public:
  explicit DisjointSets(int size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int find(int node) {
    while (parents_[node] != node) node = parents_[node] = parents_[parents_[node]];
    return node;
  }
  void join(int a, int b) { parents_[find(a)] = find(b); }
  /// Joins the nodes from `first` on that are correlated.
  void join(const CovarianceMatrix& covariance, int first) {
    for (int i = 0; !covariance.is_diagonal() && i < covariance.rows(); ++i) {
      for (int j = 0; j < i; ++j) {
        if (covariance(i, j) != 0) join(first + i, first + j);
      }
    }
  }

 private:
  std::vector<int> parents_;
};

template <class Predicate>
std::vector<StateRun> runs_where(int states, const Predicate& holds) {
  std::vector<StateRun> runs;
  for (int i = 0; i < states; ++i) {
    if (!holds(i)) continue;
    if (runs.empty() || runs.back().first + runs.back().count < i) runs.push_back({i});
    ++runs.back().count;
  }
  return runs;
}

}  // namespace

Couplings::Couplings(const Problem& problem) {
  const int d = problem.states();
  const ReadGraph graph(problem);
  DisjointSets sets(graph.nodes());
  for (const auto& [reader, read] : graph.reads()) sets.join(reader, read);
  sets.join(match_moments(problem.prior).covariance, 0);
  sets.join(problem.noise, d);
  std::map<int, int> numbers;
  for (int node = 0; node < d + problem.observed(); ++node) {
    (node < d ? of_states_ : of_sensors_)
        .push_back(numbers.try_emplace(sets.find(node), numbers.size()).first->second);
  }
  count_ = static_cast<int>(numbers.size());
  const std::vector<bool> read = graph.read_by_sensors();
  passive_ = runs_where(d, [&](int i) { return !read[i]; });
}

std::vector<std::vector<int>> Couplings::groups() const {
  std::vector<std::vector<int>> all(count_);
  for (int i = 0; i < std::ssize(of_states_); ++i) all[of_states_[i]].push_back(i);
  std::erase(all, std::vector<int>());
  return all;
}

std::vector<StateRun> Couplings::independent_of(std::span<const int> sensors) const {
  if (count_ == 1) return {};
  std::vector<bool> informed(count_);
  for (const int j : sensors) informed[of_sensors_[j]] = true;
  return runs_where(static_cast<int>(of_states_.size()),
                    [&](int i) { return !informed[of_states_[i]]; });
}

}  // namespace ddf
