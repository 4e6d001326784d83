// The unscented Kalman filter. It needs no derivatives: it moves a few points and takes their
// moments.
#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <numbers>
#include <utility>

#include "baselines/gaussian/gaussian_filter.hpp"

namespace ddf {
namespace {

/// The statistical linearisation of f(centre + factor · z) for a standard normal z. It is
/// mean + slopes · z, and `rest` is the covariance that this leaves out.
struct Unscented {
  Matrix mean, slopes, rest;
  Matrix within;  ///< The mean of f's own covariance; empty if it has none.

  Matrix covariance() const { return slopes * slopes.transposed() + rest; }
};

/// A function's value at a point. Where that is random it has a covariance, and else an empty one.
using PointFunction = std::function<Belief(const Matrix& x)>;

/// Drops any negative part, which the centre's weight may leave.
Matrix positive_part(const Matrix& covariance) {
  const Matrix root = nearest_factor(covariance);
  return root * root.transposed();
}

/// Evaluates f at the centre and at `spread` times each column of the factor on either side. The
/// mean is the unscented transform's. So is the covariance in one dimension; in more it adds up
/// each direction's own, which keeps it positive where the centre's weight is negative.
Unscented unscented(const PointFunction& f, const Matrix& centre, const Matrix& factor,
                    double spread) {
  const double weight = 0.5 / (spread * spread);
  const auto [middle, central] = f(centre);
  Unscented result{middle, Matrix(middle.rows(), factor.columns())};
  Matrix bends(middle.rows(), factor.columns());
  Matrix within = (1 - 2 * weight * static_cast<double>(factor.columns())) * central;
  Matrix point = centre;
  const auto beside = [&](Index k, double reach) {
    for (Index i = 0; i < point.rows(); ++i) point(i, 0) = centre(i, 0) + reach * factor(i, k);
    return f(point);
  };
  for (Index k = 0; k < factor.columns(); ++k) {
    const Belief after = beside(k, spread);
    const Belief before = beside(k, -spread);
    for (Index i = 0; i < middle.rows(); ++i) {
      const double ahead = after.means(i, 0) - middle(i, 0);
      const double behind = before.means(i, 0) - middle(i, 0);
      // Under a very wide prior the rounding of a straight line would pass for noise.
      const bool straight = std::abs(ahead + behind) < 1e-13 * std::abs(ahead);
      bends(i, k) = straight ? 0 : weight * (ahead + behind);
      result.mean(i, 0) += bends(i, k);
      result.slopes(i, k) = 0.5 / spread * (ahead - behind);
    }
    if (within.rows() > 0)
      within = std::move(within) + weight * (after.covariance + before.covariance);
  }
  result.rest = (spread * spread - 1) * (bends * bends.transposed());
  if (within.rows() > 0) result.within = positive_part(within);
  return result;
}

class UnscentedKalmanFilter final : public GaussianFilter {
 public:
  UnscentedKalmanFilter(const ClassicalSetup& setup, double spread)
      : GaussianFilter(setup), spread_(spread) {}

 private:
  /// The next state, from a state and the substep's increments.
  using Substep = std::function<Matrix(const Matrix& x, const Matrix& increments)>;

  void forecast(double from) override {
    const Transition steps = transition(from, estimate());
    for (const Subinterval& subinterval : steps.across(path(), from, now(), mean())) {
      const Matrix deviations = std::sqrt(steps.increment_variance(subinterval)) *
                                Matrix::identity(steps.program().channels);
      for (int n = 0; n < subinterval.count; ++n)
        take(substep_of(steps, subinterval, n), deviations);
      check_stability(subinterval, mean(), estimate().sd);
    }
  }

  Substep substep_of(const Transition& steps, const Subinterval& subinterval, int n) const {
    return [&, n, uniforms = steps.uniforms(path(), subinterval, n)](const Matrix& x,
                                                                     const Matrix& increments) {
      Matrix next =
          Matrix::column(steps.substep(subinterval, uniforms, x.values(), increments.values()));
      if (!next.is_finite()) {
        LocalModel(problem(), steps.context(path(), subinterval, n))
            .check_motion(x.values(),
                          std::span(increments.values())
                              .first(problem().traits().is_map ? increments.rows() : 0));
        blow_up("a sigma point is no longer finite");
      }
      for (double& value : next.values())
        value = std::clamp(value, -integration().clamp, integration().clamp);
      return next;
    };
  }

  /// Takes one substep by the law of total covariance, with an inner transform over the increments.
  /// Where the noise ignores the state, the one at the mean serves for all points.
  void take(const Substep& step, const Matrix& deviations) {
    const Matrix none(deviations.rows(), 1);
    const auto noise_at = [&](const Matrix& x) {
      const Unscented noise =
          unscented([&](const Matrix& increments) { return Belief{step(x, increments)}; }, none,
                    deviations, spread_);
      return Belief{noise.mean, noise.covariance()};
    };
    const Matrix factor = state().factor();
    const Matrix centre = state().mean();
    if (problem().traits().additive_noise && problem().traits().draws == MapDraws::kGaussian) {
      const Belief noise = noise_at(centre);
      const Unscented moved = unscented([&](const Matrix& x) { return Belief{step(x, none)}; },
                                        centre, factor, spread_);
      state().replace(moved.mean + (noise.means - step(centre, none)), moved.slopes,
                      moved.rest + noise.covariance);
      return;
    }
    const Unscented moved = unscented(noise_at, centre, factor, spread_);
    state().replace(moved.mean, moved.slopes, moved.rest + moved.within);
  }

  double analyse(const Present& present) override {
    if (problem().traits().linear_sensors) return GaussianFilter::analyse(present);
    const LocalModel local = model();
    const Matrix factor = state().factor();
    const Matrix centre = state().mean();
    // Angles are taken about the centre's, so that no point falls on the other side of the cut.
    const Matrix central = local.observation(mean());
    if (!central.is_finite()) blow_up("an observation's prediction is no longer finite");
    const Present about{central.values()};
    const bool follows_state = problem().traits().noise == SensorNoise::kOfState;
    const Unscented sensor = unscented(
        [&](const Matrix& x) {
          return Belief{
              central - about.innovations(problem().traits(), local.observation(x.values())),
              follows_state ? local.noise(x.values()).dense() : Matrix()};
        },
        centre, factor, spread_);
    const Matrix noise = follows_state ? sensor.within : local.noise(mean()).dense();

    const Matrix innovations = present.innovations(problem().traits(), sensor.mean);
    return condition_root(present, sensor.slopes.pick_rows(present.indices),
                          present.block_of(noise + sensor.rest), innovations);
  }

  double spread_;
};

Recipe read_ukf(Reader& reader, const Problem& /*problem*/) {
  double spread = std::numbers::sqrt3;  // It gives a normal's fourth moment.
  reader.read("ukf.spread", spread, {1, 100});
  return {[spread](const ClassicalSetup& setup) {
    return std::make_unique<UnscentedKalmanFilter>(setup, spread);
  }};
}

}  // namespace

Method ukf_method() {
  return {.name = "ukf",
          .refusal = unless_smooth_gaussian,
          .read = read_ukf,
          .takes_exact_sensors = true};
}

}  // namespace ddf
