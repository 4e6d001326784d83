// Filtering with a free network: its posterior's integrals, with the tails beyond a quadrature.

#include <algorithm>
#include <cmath>
#include <map>

#include "host/methods/deep/free/posterior.hpp"
#include "host/methods/deep/free/tails.hpp"

namespace ddf {
namespace {

// The density at the end of a range, as a share of a typical one. Beyond the first a tail may hold
// a thousandth of the mass, and beyond the second a hundredth.
constexpr double kVisibleDensity = 0.005;
constexpr double kNotableDensity = 0.05;

class FreeNormalizer final : public Normalizer {
 public:
  FreeNormalizer(Backend& backend, const TrainedModel& model)
      : config_(model.config), posterior_(backend, config_, model.climatology, settings_.samples) {}

  Index capacity() const override { return posterior_.capacity(); }
  void restart(SequenceRange sequences) override { posterior_.restart(sequences, 0); }

  Result update(const float* network, std::span<const double> observations) override {
    network_ = network;
    posterior_.observe(observations);
    auto [sums, log_predictions] = posterior_.normalize(network, true);
    // Centred training leaves exp(−φ) with an arbitrary constant, which only its integral removes.
    if (log_predictions.empty() && !centres_residuals(config_))
      log_predictions.resize(sums.log_sums.size());
    Result result{std::move(sums), std::move(log_predictions), posterior_.integrator().moments()};
    if (settings_.method == NormalizerMethod::kQuadrature) look_past_range(result);
    return result;
  }

  std::vector<float> energies(std::span<const double> points) override {
    return posterior_.energies(network_, points);
  }
  std::vector<double> sample(Index count) override {
    std::vector<double> draws = posterior_.integrator().resample(count);
    for (const auto& [member, tails] : tails_)
      tails.mix_into(std::span(draws).subspan(member * count, count));
    return draws;
  }

 private:
  void look_past_range(Result& result) {
    tails_.clear();
    const std::vector<double> ends = posterior_.integrator().end_weights();
    for (Index member = 0; member < std::ssize(ends); ++member) {
      // A weight times the ESS is the density there relative to a typical one.
      const double density = ends[member] * result.posterior.effective_sizes[member];
      if (!settings_.is_custom && density > kVisibleDensity) {
        const auto [lower, upper] = posterior_.integrator().range();
        tails_.try_emplace(member, lower, upper, std::sqrt(result.moments.variances[member]));
      } else if (density >= kNotableDensity) {
        result.cut_off.push_back(member);
      }
    }
    if (!tails_.empty()) add_tails(std::ssize(ends), result);
  }

  void add_tails(Index members, Result& result) {
    std::vector<double> points(members * Tails::kNodes);
    for (const auto& [member, tails] : tails_)
      std::ranges::copy(tails.nodes(), points.begin() + member * Tails::kNodes);
    const std::vector<float> values = energies(points);
    for (auto& [member, tails] : tails_) {
      tails.add(std::span(values).subspan(member * Tails::kNodes, Tails::kNodes),
                result.posterior.log_sums[member], result.moments.means[member],
                result.moments.variances[member]);
      if (!(tails.rim() < kVisibleDensity)) result.cut_off.push_back(member);
    }
  }

  const Config& config_;
  const NormalizerSettings& settings_ = config_.settings.normalizer;
  std::map<Index, Tails> tails_;  ///< Only members whose density reaches past the range have any.
  Posterior posterior_;
  const float* network_ = nullptr;
};

}  // namespace

std::unique_ptr<Filter> make_free_filter(Backend& backend, const TrainedModel& model) {
  return make_deep_filter(backend, model, std::make_unique<FreeNormalizer>(backend, model));
}

}  // namespace ddf
