#include "baselines/particle/row_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/vectors.hpp"

namespace ddf {
namespace {

void add_multiple(double factor, const Lanes& term, Lanes& sum) {
  for (int k = 0; k < kBatchLanes; ++k) sum[k] += factor * term[k];
}

}  // namespace

RowModel::RowModel(const Problem& problem, const PastRow& row, double clamp,
                   std::span<const double> around, int waves)
    : problem_(problem),
      row_(row),
      clamp_(clamp),
      sensors_(problem.traits().needs_energy() ? problem.formulas->energy
                                               : problem.formulas->residual),
      observations_(row.present.among(problem.observed())),
      slots_(std::max(sensors_.slots, row.steps ? row.steps->program().program.slots : 0)) {
  for (const Subinterval& subinterval : row.subintervals) {
    for (int n = 0; n < subinterval.count; ++n) {
      const bool differs = n == 0 || row.steps->is_timed(row.path);
      uniforms_.push_back(differs ? row.steps->uniforms(row.path, subinterval, n)
                                  : uniforms_.back());
      noises_ += row.channels();
    }
  }
  if (has_rest()) directions_ = find_directions(around, waves);
  if (row.present.indices.empty()) return;
  const LocalModel local(problem, row.path.at(row.time));
  sensor_uniforms_ = sensors_.uniforms(local.context());
  if (problem.traits().needs_energy()) return;
  const std::vector<double> centre(row.present.indices.size());
  const Cholesky root =
      regular_cholesky(local.noise(around).marginal(row.present.indices), centre).cholesky;
  whitener_ = root.whiten(Matrix::identity(std::ssize(centre)));
  log_peak_ = root.log_peak();
}

double RowModel::cost() const {
  constexpr Index kPerNormal = 10;
  const Index substep = row_.steps ? std::ssize(row_.steps->program().program.code) : 0;
  return static_cast<double>(substep * std::ssize(uniforms_) + std::ssize(sensors_.code) +
                             noises_ * (kPerNormal + 2 * directions_.rows()));
}

// Secants over one deviation of the noise also serve a map that draws counts, which has no slopes.
Matrix RowModel::find_directions(std::span<const double> around, int waves) {
  const Index d = problem_.states();
  const int channels = row_.channels();
  Matrix secants(d + Index{waves} * channels, noises_);
  std::vector<Lanes> states(d);
  std::vector<Lanes> noise(noises_);
  // The first lane has no noise, and each other lane has a single entry of it.
  for (Index first = 0; first < noises_; first += kBatchLanes - 1) {
    const Index count = std::min<Index>(kBatchLanes - 1, noises_ - first);
    for (Index i = 0; i < d; ++i) states[i].fill(around[i]);
    for (Index k = 0; k < count; ++k) noise[first + k][k + 1] = 1;
    simulate(states, noise);
    for (Index k = 0; k < count; ++k) {
      noise[first + k] = {};
      for (Index i = 0; i < d; ++i) secants(i, first + k) = states[i][k + 1] - states[i][0];
    }
  }
  // A path that strays far from `around` is moved by other noise, which varies slowly over the
  // gap.
  for (Index n = 0; n < noises_; ++n) {
    const Index substep = n / channels;
    const double phase =
        (static_cast<double>(substep) + 0.5) / static_cast<double>(uniforms_.size());
    for (Index k = 0; k < waves; ++k)
      secants(d + k * channels + n % channels, n) =
          std::cos(std::numbers::pi * static_cast<double>(k) * phase);
  }
  std::vector<double> negligible(secants.rows());
  for (Index i = 0; i < secants.rows(); ++i)
    negligible[i] = 1e-7 * std::sqrt(squared_length(secants.row(i)));
  return orthonormalize(std::move(secants), negligible, 2).basis;
}

void RowModel::move(std::span<Lanes> states, std::span<const Lanes> active, std::span<Lanes> rest) {
  for (Index k = 0; k < directions_.rows(); ++k) {
    Lanes change = active[k];
    for (Index n = 0; n < noises_; ++n) add_multiple(-directions_(k, n), rest[n], change);
    for (Index n = 0; n < noises_; ++n) add_multiple(directions_(k, n), change, rest[n]);
  }
  simulate(states, has_rest() ? rest : active);
}

void RowModel::simulate(std::span<Lanes> states, std::span<const Lanes> noise) {
  if (!row_.steps) return;
  const std::size_t d = states.size();
  const int channels = row_.channels();
  std::ranges::copy(states, slots_.begin());
  if (row_.resets) {
    for (const int i : problem_.resets) slots_[i] = {};
  }
  auto uniforms = uniforms_.begin();
  auto normals = noise.begin();
  for (const Subinterval& subinterval : row_.subintervals) {
    const double deviation = std::sqrt(row_.steps->increment_variance(subinterval));
    for (int n = 0; n < subinterval.count; ++n) {
      for (int j = 0; j < channels; ++j) add_multiple(deviation, *normals++, slots_[d + j] = {});
      row_.steps->substep_in(subinterval, *uniforms++, slots_);
      for (std::size_t i = 0; i < d && std::isfinite(clamp_); ++i) {
        for (double& value : slots_[i]) value = std::clamp(value, -clamp_, clamp_);
      }
    }
  }
  std::copy_n(slots_.begin(), d, states.begin());
}

Lanes RowModel::energies(std::span<const Lanes> states) {
  Lanes result{};
  if (!row_.present.indices.empty()) {
    std::ranges::copy(states, slots_.begin());
    for (std::size_t j = 0; j < observations_.size(); ++j)
      slots_[states.size() + j].fill(observations_[j]);
    const std::span<const Lanes> outputs = sensors_.run_in(slots_, sensor_uniforms_);
    result = problem_.traits().needs_energy() ? outputs.front() : gaussian_energies(outputs);
  }
  for (int k = 0; k < kBatchLanes; ++k) {
    const auto is_finite = [k](const Lanes& entry) { return std::isfinite(entry[k]); };
    if (!is_finite(result) || !std::ranges::all_of(states, is_finite)) result[k] = HUGE_VAL;
  }
  return result;
}

Lanes RowModel::gaussian_energies(std::span<const Lanes> residuals) const {
  Lanes result;
  result.fill(-log_peak_);
  for (Index i = 0; i < whitener_.rows(); ++i) {
    Lanes white{};
    for (Index j = 0; j <= i; ++j)
      add_multiple(whitener_(i, j), residuals[row_.present.indices[j]], white);
    for (int k = 0; k < kBatchLanes; ++k) result[k] += white[k] * white[k] / 2;
  }
  return result;
}

}  // namespace ddf
