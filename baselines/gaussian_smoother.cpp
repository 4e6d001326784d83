#include "baselines/gaussian_smoother.hpp"

#include <any>
#include <cmath>
#include <optional>
#include <utility>

#include "baselines/gaussian.hpp"
#include "core/decompositions.hpp"

namespace ddf {
namespace {

class GaussianSmoother final : public Smoother {
 public:
  GaussianSmoother(std::function<Whitening::Row()> take_row, const Smoothing& wanted,
                   std::uint64_t seed)
      : take_row_(std::move(take_row)), wanted_(wanted), stream_{seed, Purpose::kSmoothing} {}

  Record record() override {
    Whitening::Row row = take_row_();
    const std::size_t bytes = 3 * sizeof(double) * row.factor.values().size();
    return {std::move(row), bytes};
  }

  void turn(SequenceRange sequences) override {
    stream_.series = static_cast<std::uint32_t>(sequences.first);
    stream_.step = 0;
    back_.reset();
  }

  std::vector<Smoothed> step_back(const Snapshot& record) override {
    const auto& [mean, factor, back] = std::any_cast<const Whitening::Row&>(record);
    if (!back_) begin(mean.rows());
    apply(*back_, white_);
    if (wanted_.draws > 0) draw_back();
    back_ = back;

    const Matrix centre = mean + factor * white_.means;
    const Matrix covariance = congruence(factor, white_.covariance);
    Smoothed result{{centre.values(), deviations_of(covariance)}};
    if (wanted_.wants_particles) result.particles = Particles::of({centre.values(), covariance});
    result.draws = (repeat_column(mean.values(), wanted_.draws) + factor * draws_).transposed();
    return {result};
  }

 private:
  /// At the last row z is standard normal.
  void begin(Index d) {
    back_ = {Matrix(d, d), Matrix(d, 1), Matrix::identity(d)};
    white_ = {Matrix(d, 1), Matrix(d, d)};
    draws_ = Matrix(d, wanted_.draws);
  }

  void draw_back() {
    const Matrix normals = standard_normals(stream_, draws_.rows(), wanted_.draws);
    ++stream_.step;
    draws_ = repeat_column(back_->offset.values(), wanted_.draws) + back_->matrix * draws_ +
             nearest_factor(back_->noise) * normals;
  }

  std::function<Whitening::Row()> take_row_;
  Smoothing wanted_;
  Stream stream_;
  std::optional<LinearStep> back_;  ///< From the row that was last answered.
  Belief white_;
  Matrix draws_;  ///< [d][draws], of z
};

}  // namespace

Whitening::Whitening(const Matrix& covariance)
    : factor_(nearest_factor(covariance)), back_(LinearStep::identity(covariance.rows())) {}

// (z, w) = Θ (z′, v), where the new state reads z′ alone.
void Whitening::move(const LinearStep& step) {
  const Index d = factor_.rows();
  const auto [lower, rotation] =
      triangularize(side_by_side(step.matrix * factor_, nearest_factor(step.noise)), d);
  const Matrix unseen = rotation.block(0, d, d, d);
  factor_ = lower;
  back_ = LinearStep{rotation.block(0, 0, d, d), Matrix(d, 1), unseen * unseen.transposed()}.then(
      back_);
}

// (z, n) = Θ (e, z′), where the innovations fix e.
void Whitening::condition(const Matrix& sensor, const Matrix& noise, const Matrix& innovations) {
  const Index d = factor_.rows();
  const Index m = sensor.rows();
  const auto [lower, rotation] =
      triangularize(side_by_side(sensor * factor_, nearest_factor(noise)), d);
  const Matrix kept = rotation.block(0, m, d, d);
  factor_ = factor_ * kept;
  back_ =
      LinearStep{kept, rotation.block(0, 0, d, m) * solve_lower(lower, innovations), Matrix(d, d)}
          .then(back_);
}

Whitening::Row Whitening::take_row(Matrix mean) {
  return {std::move(mean), factor_, std::exchange(back_, LinearStep::identity(factor_.rows()))};
}

std::unique_ptr<Smoother> make_gaussian_smoother(std::function<Whitening::Row()> take_row,
                                                 const Smoothing& wanted, std::uint64_t seed) {
  return std::make_unique<GaussianSmoother>(std::move(take_row), wanted, seed);
}

}  // namespace ddf
