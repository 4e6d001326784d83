#include "host/methods/deep/normalizer.hpp"

#include "host/methods/deep/posterior.hpp"

namespace ddf {
namespace {

class FreeNormalizer final : public Normalizer {
 public:
  FreeNormalizer(Backend& backend, const TrainedModel& model)
      : settings_(model.config.settings),
        posterior_(backend, model.config, model.climatology, settings_.normalizer.samples) {}

  Index capacity() const override { return posterior_.integrator().capacity(); }
  void restart(SequenceRange sequences) override { posterior_.restart(sequences, 0); }

  Result update(const float* network, std::span<const double> observations) override {
    network_ = network;
    posterior_.observe(observations);
    auto [sums, log_predictions] = posterior_.normalize(network, true);
    // Centred training leaves exp(−φ) with an arbitrary constant, which only its integral removes.
    if (log_predictions.empty() && !settings_.centres_residuals())
      log_predictions.resize(sums.log_sums.size());
    Result result{std::move(sums), std::move(log_predictions), posterior_.integrator().moments()};
    if (settings_.normalizer.method == NormalizerMethod::kQuadrature)
      result.end_weights = posterior_.integrator().end_weights();
    return result;
  }

  std::vector<float> energies(std::span<const double> points) override {
    return posterior_.energies(network_, points);
  }
  std::vector<double> sample(Index count) override {
    return posterior_.integrator().resample(count);
  }

 private:
  const Settings& settings_;
  Posterior posterior_;
  const float* network_ = nullptr;
};

}  // namespace

std::unique_ptr<Normalizer> make_free_normalizer(Backend& backend, const TrainedModel& model) {
  return std::make_unique<FreeNormalizer>(backend, model);
}

}  // namespace ddf
