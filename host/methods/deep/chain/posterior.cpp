#include "host/methods/deep/chain/posterior.hpp"

#include "core/base/layout.hpp"

namespace ddf {

void ChainPosterior::restart(SequenceRange sequences, std::uint32_t series) {
  sequences_ = sequences;
  series_ = series;
  observed_ = 0;
}

void ChainPosterior::condition(int k, const float* network, const Summary& summary,
                               std::span<const double> observations) {
  observed_ = k;
  summary_.reserve(std::ssize(summary));
  summary_.upload(summary);
  observations_.reserve(std::ssize(observations));
  observations_.upload(transpose_as<float>(observations, sequences_.count));
  Operations list;
  network_.encode(list, network, summary_.data(), sequences_.count);
  run_all(backend_, list);
  sweep_.condition(k, summary, observations);
}

Stream ChainPosterior::stream(std::uint64_t seed, Purpose purpose, Index per_sequence) const {
  return {seed, purpose, series_, static_cast<std::uint32_t>(observed_),
          static_cast<std::uint32_t>(sequences_.first * per_sequence)};
}

const float* ChainPosterior::draw_prior(Index count, const Stream& stream) {
  const Batch batch{sequences_.count, count};
  values_.reserve(config_.problem.states() * batch.samples());
  backend_.run(SampleGaussians{prior_.mixture(), batch, {stream}, values_.data()});
  return values_.data();
}

Summary ChainPosterior::forecast() {
  const Index particles = round_up(config_.own<ChainSettings>().forecast_samples, 2);
  const Stream draws = stream(0, Purpose::kForecastDraw, particles);
  const float* points = observed_ > 0 ? sweep_.run(particles, draws, Sweep::Paths::kPieced).paths
                                      : draw_prior(particles, draws);
  return forecast_.across(observed_, {sequences_.count, particles}, points,
                          stream(0, Purpose::kForecastNoise, particles));
}

ChainPosterior::Integral ChainPosterior::integrate(Index particles) {
  const Stream draws = stream(config_.settings.seed.value, Purpose::kSweep, particles);
  auto [log_constants, least_ess, paths] = sweep_.run(particles, draws, Sweep::Paths::kPieced);
  return {{std::move(log_constants), std::move(least_ess)},
          statistics_.moments({sequences_.count, particles}, {config_.problem.states(), paths},
                              nullptr)};
}

ChainPosterior::Sample ChainPosterior::draw(Index particles, Index count, std::uint32_t pass,
                                            Sweep::Paths kind) {
  Stream draws = stream(config_.settings.seed.value, Purpose::kPosteriorSample,
                        observed_ > 0 ? particles : count);
  draws.series += pass;
  if (observed_ == 0) {
    return {{std::vector<double>(sequences_.count),
             std::vector(sequences_.count, static_cast<double>(particles))},
            draw_prior(count, draws)};
  }
  auto [log_constants, least_ess, paths] = sweep_.run(particles, draws, kind);
  const int d = config_.problem.states();
  std::vector<std::int32_t> columns(sequences_.count * count);
  for (Index k = 0; k < std::ssize(columns); ++k)
    columns[k] = static_cast<std::int32_t>((2 * k + 1) * particles / (2 * count));
  columns_.reserve(std::ssize(columns));
  columns_.upload(columns);
  values_.reserve(d * std::ssize(columns));
  backend_.run(GatherColumns{d, sequences_.count * particles, paths, std::ssize(columns),
                             columns_.data(), values_.data()});
  return {{std::move(log_constants), std::move(least_ess)}, values_.data()};
}

std::vector<float> ChainPosterior::energies(const float* points, Index count) {
  const Batch batch{sequences_.count, count};
  energies_.reserve(batch.samples());
  Operations list;
  if (observed_ == 0) {
    list.emplace_back(GaussianEnergy{prior_.mixture(), batch, points, energies_.data()});
  } else {
    const Standardization scaling{summary_.data(),
                                  summary_.data() + layout().scales() * batch.groups};
    network_.energy(list, {count, points, scaling}, energies_.data());
    likelihood_.add(list, observed_, {batch, points, energies_.data()}, observations_.data(),
                    nullptr);
  }
  run_all(backend_, list);
  return energies_.download(0, batch.samples());
}

}  // namespace ddf
