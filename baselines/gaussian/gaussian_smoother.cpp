#include "baselines/gaussian/gaussian_smoother.hpp"

#include <any>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace ddf {
namespace {

class GaussianSmoother final : public Smoother {
 public:
  GaussianSmoother(KalmanState& state, const Smoothing& wanted, std::uint64_t seed)
      : state_(state), wanted_(wanted), stream_{seed, Purpose::kSmoothing} {}

  Record record() override {
    Row row{state_.mean(), state_.factor(), state_.diffuse_count(), state_.link()};
    const std::size_t bytes = 3 * sizeof(double) * (row.factor.values().size() + 8);
    return {std::move(row), bytes};
  }

  void turn(SequenceRange sequences) override {
    stream_.series = static_cast<std::uint32_t>(sequences.first);
    stream_.step = 0;
    back_.reset();
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& row = std::any_cast<const Row&>(record);
    if (!back_) begin(row);
    if (wanted_.draws > 0) draw_back();
    mean_ = back_->gain * mean_ + back_->offset;
    spread_.move(product_with_zeros(back_->gain, spread_.factor()), std::move(back_->noise));
    back_ = row.back;

    const Matrix centre = row.mean + row.factor * mean_;
    const Matrix factor = product_with_zeros(row.factor, spread_.factor());
    std::vector<Smoothed> result(1);
    auto& [estimate, particles, draws, warnings] = result.front();
    estimate = {centre.values(), deviations_from(factor, spread_.diffuse_count())};
    if (wanted_.wants_particles)
      particles = particles_from(centre, factor, spread_.diffuse_count());
    if (wanted_.draws > 0)
      draws = (repeat_column(row.mean.values(), wanted_.draws) + row.factor * draws_).transposed();
    return result;
  }

 private:
  struct Row {
    Matrix mean, factor;
    Index diffuse;
    CovarianceRoot::Link back;  ///< To the row before.
  };

  /// At the last row, u is as the filter left it.
  void begin(const Row& last) {
    const Index count = last.factor.columns();
    Matrix covariance = Matrix::identity(count);
    for (Index k = 0; k < last.diffuse; ++k) covariance(k, k) = HUGE_VAL;
    back_ = {Matrix(count, 1), Matrix(count, 0), CovarianceRoot::of_prior(covariance)};
    mean_ = Matrix(0, 1);
    spread_ = {};
    draws_ = Matrix(0, wanted_.draws);
  }

  void draw_back() {
    if (back_->noise.diffuse_count() > 0) {
      throw InputError(
          "the observations never pin down some state of infinite prior.variance, so no trajectory "
          "can be drawn; give it a finite variance");
    }
    const Matrix factor = back_->noise.factor();
    const Matrix normals = standard_normals(stream_, factor.columns(), wanted_.draws);
    ++stream_.step;
    draws_ = repeat_column(std::as_const(back_->offset).values(), wanted_.draws) +
             back_->gain * draws_ + factor * normals;
  }

  KalmanState& state_;
  Smoothing wanted_;
  Stream stream_;
  std::optional<CovarianceRoot::Link> back_;  ///< From the row that was last answered.
  // Of that row's u, given all rows.
  Matrix mean_;
  CovarianceRoot spread_;
  Matrix draws_;  ///< A column for each.
};

}  // namespace

std::unique_ptr<Smoother> make_gaussian_smoother(KalmanState& state, const Smoothing& wanted,
                                                 std::uint64_t seed) {
  return std::make_unique<GaussianSmoother>(state, wanted, seed);
}

}  // namespace ddf
