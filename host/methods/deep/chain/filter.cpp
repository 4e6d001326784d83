// Filtering with a chain: its posterior's integrals and draws come from a sweep along the sites.
#include <algorithm>

#include "core/base/layout.hpp"
#include "host/methods/deep/chain/posterior.hpp"

namespace ddf {
namespace {

class ChainNormalizer final : public Normalizer {
 public:
  ChainNormalizer(Backend& backend, const TrainedModel& model)
      : backend_(backend),
        d_(model.config.problem.states()),
        particles_(round_up(model.config.settings.normalizer.samples, 2)),
        posterior_(backend, model, false) {}

  Index capacity() const override { return ChainPosterior::capacity(particles_); }

  void restart(SequenceRange sequences) override {
    posterior_.restart(sequences, 0);
    members_ = sequences.count;
    observed_ = 0;
  }

  Result update(const float* network, std::span<const double> observations) override {
    posterior_.condition(++observed_, network, posterior_.forecast(), observations);
    passes_ = 0;
    auto [sums, moments] = posterior_.integrate(particles_);
    return {std::move(sums), std::vector<double>(members_), std::move(moments)};
  }

  std::vector<float> energies(std::span<const double> points) override {
    const Index count = std::ssize(points) / (members_ * d_);
    const Index most = std::max<Index>(1, kMostValues / (members_ * d_));
    std::vector<float> all(members_ * count);
    for (Index first = 0; first < count; first += most) {
      const Index size = std::min(most, count - first);
      std::vector<double> part;
      for (Index member = 0; member < members_; ++member)
        append(part, points.subspan((member * count + first) * d_, size * d_));
      for (double& value : part) value = std::clamp(value, -kFarthest, kFarthest);
      points_.reserve(std::ssize(part));
      points_.upload(transpose_as<float>(part, members_ * size));
      const std::vector<float> values = posterior_.energies(points_.data(), size);
      for (Index member = 0; member < members_; ++member)
        std::copy_n(&values[member * size], size, &all[member * count + first]);
    }
    return all;
  }

  // The particles of one pass share ancestors, the more so the longer the chain. So each pass gives
  // only a few.
  std::vector<double> sample(Index count) override {
    return draw(count, std::clamp<Index>(8 * particles_ / d_, 1, particles_ / 2),
                Sweep::Paths::kWhole);
  }

  std::vector<double> sample_marginals(Index count) override {
    return draw(count, particles_ / 2, Sweep::Paths::kPieced);
  }

 private:
  /// Takes at `most` so many draws from each pass.
  std::vector<double> draw(Index count, Index most, Sweep::Paths paths) {
    std::vector<double> all(members_ * count * d_);
    for (Index first = 0; first < count; first += most) {
      const Index size = std::min(most, count - first);
      std::vector<float> values(d_ * members_ * size);
      backend_.download(values.data(), posterior_.draw(particles_, size, passes_++, paths).points,
                        values.size() * sizeof(float));
      const std::vector<double> draws = transpose_as<double>(values, d_);
      for (Index member = 0; member < members_; ++member)
        std::copy_n(&draws[member * size * d_], size * d_, &all[(member * count + first) * d_]);
    }
    return all;
  }

  /// At most so many coordinates of points are evaluated at once.
  static constexpr Index kMostValues = 1 << 18;
  static constexpr double kFarthest = 1e15;

  Backend& backend_;
  Index d_, particles_;
  ChainPosterior posterior_;
  Buffer<float> points_{backend_, 0};
  Index members_ = 0;
  int observed_ = 0;
  std::uint32_t passes_ = 0;
};

}  // namespace

std::unique_ptr<Filter> make_chain_filter(Backend& backend, const TrainedModel& model) {
  return make_deep_filter(backend, model, std::make_unique<ChainNormalizer>(backend, model));
}

}  // namespace ddf
