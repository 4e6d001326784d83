#include "host/methods/mixture/trajectories.hpp"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "baselines/ensemble/ensemble_smoother.hpp"
#include "baselines/gaussian/gaussian.hpp"
#include "core/base/layout.hpp"
#include "host/simulation/steps.hpp"

namespace ddf {
namespace {

/// In each column, the values in the order of the pattern's.
Matrix ranked_as(const Matrix& pattern, const Matrix& values) {
  Matrix result(values.rows(), values.columns());
  Matrix sorted = values.transposed();
  std::vector<Index> order(values.rows());
  for (Index i = 0; i < values.columns(); ++i) {
    std::ranges::sort(sorted.values().subspan(i * values.rows(), values.rows()));
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index s) { return pattern(s, i); });
    for (Index rank = 0; rank < values.rows(); ++rank) result(order[rank], i) = sorted(i, rank);
  }
  return result;
}

}  // namespace

Matrix sample_mixture(const Mixture& mixture, Stream stream, Index count) {
  std::vector<Index> counts(mixture.size());
  for (std::uint32_t s = 0; s < count; ++s) {
    double level = to_unit(stream.words(s, 0).x);
    std::size_t part = 0;
    while (part + 1 < mixture.size() && level > mixture[part].weight)
      level -= mixture[part++].weight;
    ++counts[part];
  }
  ++stream.step;
  std::vector<double> draws;
  for (std::size_t part = 0; part < mixture.size(); ++part) {
    const auto& [mean, covariance, weight] = mixture[part];
    if (counts[part] == 0) continue;
    append(draws, sample_gaussian(regular_cholesky(covariance, mean).cholesky, mean, stream,
                                  counts[part]));
    stream.first_sample += static_cast<std::uint32_t>(counts[part]);
  }
  return {count, std::ssize(mixture.front().mean), draws};
}

Trajectories::Trajectories(Backend& backend, const Config& config, Index draws)
    : problem_(config.problem),
      draws_(draws),
      size_(std::max({draws, Index{1000}, Index{20} * problem_.states()})),
      transition_(problem_, training_stepping(config, config.settings.train.substeps)),
      runner_(backend, problem_),
      states_(backend, size_ * problem_.states()) {}

// A filter's draws may come in some order, as by component, and the first few would show that.
Matrix Trajectories::draw_from(Filter& filter) const {
  std::vector<int> order(size_);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [](int s) { return Stream().words(s, 0).x; });
  return Matrix(size_, problem_.states(), filter.sample(size_)).pick_rows(order);
}

Matrix Trajectories::begin(const MixtureRow& last, const Matrix& filtered) {
  return adopt(last, filtered);
}

Matrix Trajectories::step_back(const MixtureRow& row, const Matrix& filtered,
                               const Mixture& smoothed, Stream stream) {
  const Matrix values = sample_mixture(smoothed, stream, size_);
  stream.step += 2;
  const Matrix moved = moved_on(filtered, row.time, stream);
  return adopt(row, ranked_as(filtered + regress_back(filtered, moved, members_), values));
}

Matrix Trajectories::moved_on(Matrix members, double from, Stream stream) {
  for (const int i : problem_.resets) members.set_block(0, i, Matrix(size_, 1));
  states_.upload(transpose_as<float>(members.values(), size_));
  int substeps = 0;
  for (const Leg& leg : transition_.across(*path_, from, time_, estimate_of({members}).mean)) {
    runner_.propagate({transition_, {&*path_, 1}, stream, substeps}, leg, {size_, states_.data()});
    substeps += static_cast<int>(round_up(leg.count, kSubstepsPerDraw));
  }
  Matrix moved(size_, problem_.states(),
               transpose_as<double>(states_.download(), problem_.states()));
  if (!moved.is_finite()) throw BlowUp("a draw of the filter blew up on its way to the next row");
  return moved;
}

Matrix Trajectories::adopt(const MixtureRow& row, Matrix members) {
  time_ = row.time;
  path_ = row.path;
  members_ = std::move(members);
  return members_.block(0, 0, draws_, members_.columns());
}

}  // namespace ddf
