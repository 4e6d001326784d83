#include "baselines/particle_smoother.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <deque>
#include <numeric>
#include <optional>
#include <utility>

#include "baselines/backward_kernel.hpp"
#include "baselines/ensemble_smoother.hpp"

namespace ddf {
namespace {

using Weights = std::vector<double>;

/// The effective sizes at which a mean is off by a tenth of a deviation, and by a third.
constexpr double kEnoughAncestors = 100;
constexpr double kTooFewAncestors = 10;

double effective_size(const Weights& weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  return sum * sum / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

class ParticleSmoother final : public Smoother {
 public:
  ParticleSmoother(std::function<ParticleRow()> take_row, const Smoothing& wanted, Index lag,
                   std::uint64_t seed)
      : take_row_(std::move(take_row)),
        wanted_(wanted),
        lag_(lag),
        stream_{seed, Purpose::kSmoothing} {}

  Record record() override {
    const auto row = std::make_shared<const ParticleRow>(take_row_());
    return {row, sizeof(double) * (2 * row->particles.points.values().size() +
                                   2 * row->particles.points.rows())};
  }

  void turn(SequenceRange sequences) override {
    stream_.series = static_cast<std::uint32_t>(sequences.first);
    stream_.step = 0;
    later_.reset();
    lagged_.clear();
    thin_rows_ = 0;
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& row = std::any_cast<const std::shared_ptr<const ParticleRow>&>(record);
    const Matrix& points = row->particles.points;
    Weights own = row->particles.weights;
    own.resize(points.rows(), 1);
    if (later_) {
      follow_back(own);
    } else {
      begin(own);
    }
    ++stream_.step;
    later_ = row;
    lagged_.push_back(std::move(own));
    if (std::ssize(lagged_) > lag_ + 1) lagged_.pop_front();

    Smoothed result{.draws = points.pick_rows(drawn_)};
    result.particles = {points, wanted_.draws > 0 ? whole_ : choose(result.warnings)};
    result.estimate = estimate_of(result.particles);
    check(result);
    return {result};
  }

 private:
  double uniform(std::size_t draw) const {
    return to_unit(stream_.words(static_cast<std::uint32_t>(draw), 0).x);
  }

  void begin(const Weights& weights) {
    whole_ = weights;
    Weights cumulative(weights.size());
    std::partial_sum(weights.begin(), weights.end(), cumulative.begin());
    drawn_.resize(wanted_.draws);
    for (std::size_t j = 0; j < drawn_.size(); ++j) {
      drawn_[j] = static_cast<int>(std::upper_bound(cumulative.begin(), cumulative.end() - 1,
                                                    uniform(j) * cumulative.back()) -
                                   cumulative.begin());
    }
  }

  /// From the particles of the later row to those of this one, which the filter weighed so.
  void follow_back(const Weights& filtered) {
    const Trail& trail = later_->trail;
    if (trail.last) {
      const BackwardKernel kernel(*trail.last, later_->particles.points,
                                  trail.ancestors.empty() ? filtered : std::span<const double>());
      whole_ = kernel.pull_back(whole_);
      for (std::size_t j = 0; j < drawn_.size(); ++j)
        drawn_[j] = kernel.draw(drawn_[j], uniform(j));
    }
    if (trail.ancestors.empty()) return;
    const auto to_ancestors = [&](Weights& weights) {
      const Weights children = std::exchange(weights, Weights(weights.size()));
      for (std::size_t s = 0; s < children.size(); ++s) weights[trail.ancestors[s]] += children[s];
    };
    to_ancestors(whole_);
    std::ranges::for_each(lagged_, to_ancestors);
    for (int& particle : drawn_) particle = trail.ancestors[particle];
  }

  double at_most(double size) const {
    return std::min(size, static_cast<double>(whole_.size()) / 20);
  }

  const Weights& choose(std::vector<Warning>& warnings) const {
    const double size = effective_size(whole_);
    if (size >= at_most(kEnoughAncestors) || effective_size(lagged_.front()) < 2 * size)
      return whole_;
    warnings.push_back(
        {.text = fmt::format(
             "pf smooths with a fixed lag of {} rows, and so leaves later observations out: some "
             "state gets too little noise, or none with a density, or a guided proposal, for its "
             "particles to be traced "
             "further back; pf.lag sets the lag",
             lag_),
         .general = true});
    return lagged_.front();
  }

  // Few ancestors at one row are the mark of a surprise, and on many in a row of a collapse.
  void check(Smoothed& result) {
    constexpr int kLongRun = 10;
    const double size = effective_size(result.particles.weights);
    thin_rows_ = size < at_most(kEnoughAncestors) && wanted_.draws > 0 ? thin_rows_ + 1 : 0;
    const double least = thin_rows_ >= kLongRun ? kEnoughAncestors : kTooFewAncestors;
    if (size >= at_most(least) || std::ranges::max(estimate_of(later_->particles).sd) == 0) return;
    result.warnings.push_back(
        {.text = fmt::format("at some rows the {} rest on fewer than {:.0f} particles; raise "
                             "pf.particles{}, or use enkf",
                             wanted_.draws > 0 ? "trajectories" : "smoothed states", at_most(least),
                             wanted_.draws > 0 ? "" : ", lower pf.lag"),
         .general = true});
  }

  std::function<ParticleRow()> take_row_;
  Smoothing wanted_;
  Index lag_;
  Stream stream_;
  std::shared_ptr<const ParticleRow> later_;  ///< The row that was last answered.
  // All on its particles.
  Weights whole_;               ///< Given every row.
  std::deque<Weights> lagged_;  ///< Given the rows up to each of the next few, the latest first.
  std::vector<int> drawn_;
  int thin_rows_ = 0;  ///< On end.
};

}  // namespace

bool may_have_density(const Problem& problem) {
  return problem.traits().draws == MapDraws::kGaussian && problem.traits().channels > 0;
}

std::unique_ptr<Smoother> make_particle_smoother(std::function<ParticleRow()> take_row,
                                                 const Smoothing& wanted, Index lag,
                                                 std::uint64_t seed) {
  return std::make_unique<ParticleSmoother>(std::move(take_row), wanted, lag, seed);
}

}  // namespace ddf
