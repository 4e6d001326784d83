// The particle smoother carries the last row's weights back to the earlier particles. Where those
// weights come to rest on few particles, it goes on with those of the furthest row that still
// leaves enough, within pf.lag rows. What the rows beyond that add is carried back by regression.
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <optional>
#include <utility>

#include "baselines/particle/backward_kernel.hpp"
#include "baselines/particle/particle_filter.hpp"
#include "baselines/row_smoother.hpp"
#include "core/algebra/decompositions.hpp"
#include "core/algebra/random_draws.hpp"

namespace ddf {
namespace {

using Weights = std::vector<double>;

/// With fewer ancestors than this, a mean is off by a third of a deviation or more.
constexpr double kTooFewAncestors = 10;
constexpr int kRowsToRecover = 8;

struct ParticleRow {
  double time = 0;
  Lineage lineage;
  Particles particles;

  std::size_t bytes() const {
    const std::size_t arrays = 2 + lineage.paths.size() + (lineage.jitter.rows() > 0 ? 1 : 0);
    return sizeof(double) *
           (arrays * particles.points.values().size() + 2 * particles.points.rows());
  }
};

/// The regression of the starts on the ends, from the covariance [2d][2d] of both together.
Matrix backward_gain(const Matrix& joint_covariance) {
  const Index d = joint_covariance.rows() / 2;
  const Matrix inverse =
      solve_lower(nearest_factor(joint_covariance.block(d, d, d, d)), Matrix::identity(d));
  return joint_covariance.block(0, d, d, d) * inverse.transposed() * inverse;
}

/// The particles, moved by an affine map to have these moments.
Particles with_moments(const Particles& particles, const Gaussian& target) {
  const Gaussian own = moments_of(particles.points, particles.weights);
  const Matrix map =
      nearest_factor(target.covariance) *
      solve_lower(nearest_factor(own.covariance), Matrix::identity(own.covariance.rows()));
  const Index count = particles.points.rows();
  return {(particles.points - repeat_row(own.mean, count)) * map.transposed() +
              repeat_row(target.mean, count),
          particles.weights};
}

class ParticleSmoother final : public RowSmoother<ParticleRow> {
 public:
  ParticleSmoother(std::function<ParticleRow()> take_row, const Smoothing& wanted, Index lag,
                   std::uint64_t seed)
      : RowSmoother(std::move(take_row), wanted, seed), lag_(lag) {}

 private:
  Smoothed smooth(const Shared& row, const ParticleRow* later) override {
    if (later == nullptr) {
      pass_ = {HostRandom(next_stream())};
      arrive_at(row);
      pass_.draws = pass_.points.pick_rows(draw_particles());
    } else if (pass_.later->lineage.paths.empty()) {
      follow_ancestors(row);
    } else {
      follow_paths(row);
    }
    Smoothed result{.particles = {pass_.points, weights()}, .draws = pass_.draws};
    check(result);
    if (pass_.moments) result.particles = with_moments(result.particles, *pass_.moments);
    result.estimate = estimate_of(result.particles);
    shorten_lag();
    return result;
  }

  /// Weights on the present particles, given the rows up to a later one.
  struct Horizon {
    Weights weights;
    Index born = 0;  ///< How many rows the pass had left behind at that later one.
  };

  struct Pass {
    HostRandom random;
    Shared later;  ///< The last row whose lineage the pass has entered.
    Matrix points;
    Index rows = 0;
    int thin_rows = 0;  ///< For how many rows the weights in use have rested on few particles.
    std::vector<Horizon> horizons;  ///< The furthest comes first, and is the one in use.
    /// The moments given all rows, once the weights in use no longer stand for all of them.
    std::optional<Gaussian> moments;
    Matrix draws;
    std::vector<int> drawn;  ///< The particle whose way back each draw takes.
  };

  const Weights& weights() const { return pass_.horizons.front().weights; }

  // A horizon lives four times as long as the power of two in its number, so that only a few are
  // alive at once, with lags that grow geometrically.
  void arrive_at(const Shared& row) {
    pass_.later = row;
    pass_.points = row->particles.points;
    std::vector<Horizon>& horizons = pass_.horizons;
    const auto is_over = [&](const Horizon& own) {
      const Index life = Index{4} << std::countr_zero(static_cast<std::uint64_t>(own.born));
      return pass_.rows + 1 - own.born > std::min(life, lag_);
    };
    if (!horizons.empty())
      horizons.erase(std::remove_if(horizons.begin() + 1, horizons.end(), is_over), horizons.end());
    horizons.push_back({row->particles.weights, ++pass_.rows});
    horizons.back().weights.resize(pass_.points.rows(), 1);
  }

  const std::vector<int>& draw_particles() {
    Weights cumulative(weights().size());
    std::partial_sum(weights().begin(), weights().end(), cumulative.begin());
    pass_.drawn.resize(wanted().draws);
    for (int& particle : pass_.drawn) {
      const double position = pass_.random.uniform() * cumulative.back();
      particle =
          static_cast<int>(std::upper_bound(cumulative.begin(), cumulative.end() - 1, position) -
                           cumulative.begin());
    }
    return pass_.drawn;
  }

  void follow_ancestors(const Shared& row) {
    const Lineage& lineage = pass_.later->lineage;
    const Particles& filtered = row->particles;
    Matrix starts =
        lineage.ancestors.empty() ? filtered.points : filtered.points.pick_rows(lineage.ancestors);
    if (lineage.jitter.rows() > 0) {
      starts = starts + lineage.jitter;
      keep_moments();
    }
    std::optional<BackwardKernel> kernel;
    if (lineage.last)
      kernel.emplace(*lineage.last, pass_.points,
                     lineage.ancestors.empty() ? filtered.weights : Weights());
    cross_gap(starts, kernel);
    if (!lineage.ancestors.empty()) {
      for (Horizon& horizon : pass_.horizons) {
        const Weights children = std::exchange(horizon.weights, Weights(horizon.weights.size()));
        for (std::size_t s = 0; s < children.size(); ++s)
          horizon.weights[lineage.ancestors[s]] += children[s];
      }
      for (int& particle : pass_.drawn) particle = lineage.ancestors[particle];
    }
    arrive_at(row);
  }

  // Tempered paths replace the filter's particles on the rows that they cross. They start from a
  // density and not from particles, so there the filter's nearest particles take over.
  void follow_paths(const Shared& row) {
    const Lineage& lineage = pass_.later->lineage;
    const auto after = std::ranges::upper_bound(lineage.path_times, row->time);
    const bool has_reached_start = row->time <= lineage.path_times.front();
    const Matrix& starts = lineage.paths[after - lineage.path_times.begin() - 1];
    if (has_reached_start) keep_moments();
    cross_gap(starts, std::nullopt);
    pass_.points = starts;
    if (!has_reached_start) return;
    Weights shared = share_with_neighbours({starts, weights()}, row->particles);
    pass_.horizons.clear();
    if (effective_size(shared) >= attainable(2 * kEnoughParticles))
      pass_.horizons.push_back({std::move(shared)});
    arrive_at(row);
    draw_particles();
  }

  void keep_moments() {
    if (!pass_.moments) pass_.moments = moments_of(pass_.points, weights());
  }

  /// Goes from the present particles back to their `starts`. Whatever the weights leave out of the
  /// moments, or a particle of its draw, goes back as in Rauch, Tung and Striebel's smoother.
  void cross_gap(const Matrix& starts, const std::optional<BackwardKernel>& kernel) {
    const Index d = starts.columns();
    const Gaussian joint =
        pass_.moments ? moments_of(side_by_side(starts, pass_.points), weights()) : Gaussian();
    const Matrix offsets = pass_.draws - pass_.points.pick_rows(pass_.drawn);
    if (kernel) {
      pass_.horizons.front().weights = kernel->pull_back(weights());
      for (int& particle : pass_.drawn) particle = kernel->draw(particle, pass_.random.uniform());
    }
    pass_.draws = starts.pick_rows(pass_.drawn);
    if (!pass_.moments) return;
    const Matrix covariance = joint.covariance;
    const Matrix gain = backward_gain(covariance);
    const Gaussian weighed = moments_of(starts, weights());
    const Matrix shift =
        Matrix::column(pass_.moments->mean) - Matrix::column(std::span(joint.mean).last(d));
    const Matrix mean = Matrix::column(weighed.mean) + gain * shift;
    pass_.moments = Gaussian{mean.values(), weighed.covariance.dense() +
                                                congruence(gain, pass_.moments->covariance.dense() -
                                                                     covariance.block(d, d, d, d))};
    if (wanted().draws == 0) return;
    pass_.draws = pass_.draws + offsets * gain.transposed();
    const Support support(starts, false);
    for (Index j = 0; j < wanted().draws; ++j) support.confine(pass_.draws.row(j));
  }

  double attainable(double size) const { return ddf::attainable(size, pass_.points.rows()); }

  void shorten_lag() {
    const double size = effective_size(weights());
    pass_.thin_rows = size < attainable(2 * kEnoughParticles) ? pass_.thin_rows + 1 : 0;
    // A backward kernel spreads the weights again after a surprise, so it is given a few rows.
    const bool may_recover = pass_.later->lineage.last && size > attainable(kEnoughParticles) / 4;
    if (pass_.thin_rows <= (may_recover ? kRowsToRecover : 0)) return;
    const auto is_better = [&](const Horizon& own) {
      return effective_size(own.weights) >= std::max(2 * size, attainable(2 * kEnoughParticles));
    };
    const auto better = std::ranges::find_if(pass_.horizons, is_better);
    if (better == pass_.horizons.end()) return;
    keep_moments();
    pass_.horizons.erase(pass_.horizons.begin(), better);
    draw_particles();
  }

  void check(Smoothed& result) const {
    const double least = attainable(kTooFewAncestors);
    if (effective_size(weights()) >= least ||
        std::ranges::max(estimate_of(pass_.later->particles).sd) == 0)
      return;
    result.warnings.push_back(
        {.text = fmt::format("at some rows the smoothed states rest on fewer than {:.0f} particles",
                             least),
         .general = true});
  }

  Index lag_;
  Pass pass_{HostRandom({})};
};

}  // namespace

std::unique_ptr<Smoother> ParticleFilter::make_smoother(const Smoothing& wanted) {
  // Only a substep with a density lets a BackwardKernel find other parents than a particle's own.
  const bool has_density = problem().traits().draws == MapDraws::kGaussian &&
                           problem().traits().channels > 0 && !options_.guided;
  track(has_density ? Tracking::kLastSubstep : Tracking::kAncestors);
  const auto take_row = [this] {
    return ParticleRow{now(), std::exchange(lineage(), {}), std::move(particles().front())};
  };
  return std::make_unique<ParticleSmoother>(take_row, wanted, options_.lag, seed());
}

}  // namespace ddf
