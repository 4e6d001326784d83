#include "host/methods/deep/integrator.hpp"

#include <algorithm>

#include "core/base/layout.hpp"
#include "host/methods/deep/newton_fit.hpp"

namespace ddf {
namespace {

Index sequences_that_fit(const Problem& problem, Index samples) {
  constexpr Index kFloats = Index{1} << 23;
  constexpr Index kMost = 1024;
  const Index per_sample = problem.states() + problem.observed() + 8;
  return std::clamp<Index>(kFloats / (samples * per_sample), 1, kMost);
}

}  // namespace

Integrator::Integrator(Backend& backend, const Config& config, const Climatology& climatology,
                       Index samples)
    : backend_(backend),
      config_(config),
      d_(config.problem.states()),
      samples_(samples),
      capacity_(sequences_that_fit(config.problem, samples)),
      proposal_(make_proposal(backend, config, climatology)),
      statistics_(backend),
      points_(backend, 0),
      weights_(backend, 0),
      stream_{config.settings.seed.value, Purpose::kProposal} {}

void Integrator::restart(SequenceRange sequences, std::uint32_t series) {
  sequences_ = sequences;
  observed_ = 0;
  stream_.series = series;
  stream_.first_sample = static_cast<std::uint32_t>(sequences.first * samples_);
  points_.reserve(d_ * std::max(batch().samples(), rounds() > 0 ? scouts().samples() : 0));
  weights_.reserve(batch().samples());
  proposal_->restart(sequences);
}

int Integrator::rounds() const {
  const NormalizerSettings& settings = config_.settings.normalizer;
  return settings.method == NormalizerMethod::kQuadrature ? 0 : settings.rounds;
}

// A fit has d + 1 unknowns for each coordinate of the gradient.
Batch Integrator::scouts() const { return {sequences_.count, 128 + Index{6} * d_}; }

const float* Integrator::scout(int round) {
  const auto step = static_cast<std::uint32_t>(observed_ * rounds() + round);
  const auto first = static_cast<std::uint32_t>(sequences_.first * scouts().group_size);
  current().place(observed_, scouts(),
                  {stream_.seed, Purpose::kScouts, stream_.series, step, first}, points_.data());
  return points_.data();
}

void Integrator::refit(const float* gradients) {
  const Batch batch = scouts();
  const auto fetch = [&](const float* source) {
    std::vector<float> values(d_ * batch.samples());
    backend_.download(values.data(), source, values.size() * sizeof(float));
    return Matrix(d_, batch.samples(), std::vector<double>(values.begin(), values.end()));
  };
  const Matrix points = fetch(points_.data());
  const Matrix slopes = fetch(gradients);
  Mixture fits;
  for (Index first = 0; first < batch.samples(); first += batch.group_size) {
    fits.push_back(newton_fit(points.block(0, first, d_, batch.group_size),
                              slopes.block(0, first, d_, batch.group_size)));
  }
  refitted_ = make_proposal(backend_, config_, std::move(fits));
}

Rows Integrator::place() {
  stream_.step = static_cast<std::uint32_t>(observed_);
  current().place(observed_, batch(), stream_, points_.data());
  return points();
}

WeightSums Integrator::integrate(float* energies) {
  const double log_cell = current().discount(batch(), points_.data(), energies);
  WeightSums sums = statistics_.normalize(batch(), energies, weights_.data());
  for (double& sum : sums.log_sums) sum += log_cell;
  return sums;
}

std::pair<double, double> Integrator::range() const {
  const std::vector<float> nodes = points_.download(0, samples_);
  const double half = 0.5 * (nodes.back() - nodes.front()) / static_cast<double>(samples_ - 1);
  return {nodes.front() - half, nodes.back() + half};
}

std::vector<double> Integrator::end_weights() const {
  const std::vector<float> weights = weights_.download(0, batch().samples());
  std::vector<double> ends(sequences_.count);
  for (Index s = 0; s < sequences_.count; ++s)
    ends[s] = std::max(weights[s * samples_], weights[(s + 1) * samples_ - 1]);
  return ends;
}

std::vector<double> Integrator::resample(Index count) {
  Buffer<float> drawn(backend_, d_ * count);
  std::vector<double> all;
  for (Index first = 0; first < batch().samples(); first += samples_) {
    statistics_.resample({.samples = samples_, .weights = weights_.data() + first, .count = count},
                         {d_, points_.data() + first}, batch().samples(), drawn.data());
    append(all, transpose_as<double>(drawn.download(), d_));
  }
  return all;
}

}  // namespace ddf
