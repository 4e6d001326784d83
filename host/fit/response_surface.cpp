// The trials lie in an ellipsoid, whose axes are the standard errors as far as those are known.
// Each round adds trials, fits a quadratic to all that lie inside, and moves and reshapes it.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "baselines/gaussian/gaussian.hpp"
#include "core/algebra/decompositions.hpp"
#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "host/fit/peaks.hpp"
#include "host/fit/quadratic.hpp"

namespace ddf::fit {
namespace {

constexpr double kLongestCurvedStep = 2;
/// In conditional widths. An axis that would be longer counts as flat.
constexpr double kLongestNoisyAxis = 1e4;

constexpr int kRepeats = 12;
/// In standard errors.
constexpr double kWantedMonteCarloError = 0.07;
/// A round changes no curvature by more than this factor.
constexpr double kMostReshaping = 4;

double length_of(const Point& z) {
  return std::sqrt(std::inner_product(z.begin(), z.end(), z.begin(), 0.0));
}

class ResponseSurface {
 public:
  ResponseSurface(const Landscape& landscape, Point point)
      : landscape_(landscape), size_(std::ssize(point)), peak_{std::move(point)} {
    measure_noise();
    peak_.conditional_widths =
        coordinate_widths(landscape, peak_.point, drop(), kLongestCurvedStep);
    peak_.is_flat.assign(size_, true);
    peak_.axes = axes_ = inverse_ = Matrix::identity(size_);
    peak_.monte_carlo_errors.assign(size_, HUGE_VAL);
    reshape(Matrix::identity(size_), along(Point(size_), peak_.conditional_widths, 1 / radius()));
  }

  Peak run() {
    constexpr int kMostRounds = 40;
    constexpr int kMostSettledRounds = 8;
    int settled = 0;
    for (int round = 0; round < kMostRounds && settled < kMostSettledRounds; ++round) {
      if (round % 4 == 3 && settled == 0) measure_noise();
      add_trials(round);
      const std::optional<Quadratic> quadratic = fit_inside();
      peak_.converged = quadratic && follow(*quadratic);
      if (!quadratic) reshape(Matrix::identity(size_), Point(size_, 0.5));
      settled += peak_.converged ? 1 : 0;
      if (peak_.converged && settled > 1 && relative_error_ < kWantedMonteCarloError) break;
    }
    measure_noise();
    mark_ridges();
    return peak_;
  }

 private:
  /// At the rim: enough to stand out from the noise, and no more, since no hill is a quadratic.
  double drop() const { return std::clamp(3 * peak_.noise, 0.5, 50.0); }
  double radius() const { return std::sqrt(2 * drop()); }

  std::vector<double> try_at(const std::vector<Point>& points) {
    return landscape_.heights(points, std::exchange(trials_, trials_ + points.size()));
  }

  void measure_noise() {
    std::vector<double> heights = try_at(std::vector(kRepeats, peak_.point));
    std::erase(heights, -HUGE_VAL);
    if (heights.size() < 2) return;
    peak_.height = mean_of(heights);
    peak_.noise = ddf::standard_error(heights) * std::sqrt(static_cast<double>(heights.size()));
  }

  /// In opposite pairs, most of them on the rim.
  void add_trials(int round) {
    const Index pairs = std::max<Index>(12, 3 * Quadratic::terms(size_) / 2);
    const Matrix normals = standard_normals(
        {landscape_.seed, Purpose::kFit, 1, static_cast<std::uint32_t>(round)}, size_, pairs);
    std::vector<Point> points;
    for (Index k = 0; k < pairs; ++k) {
      const Point z = column_of(normals, k);
      const double scale = (k % 4 == 0 ? 0.3 : 1) * radius() / length_of(z);
      for (const double side : {scale, -scale})
        points.push_back(along(peak_.point, side * axes_, z));
    }
    append(heights_, try_at(points));
    append(points_, points);
  }

  /// Nothing if the ellipsoid reaches far into where the model fails or falls away.
  std::optional<Quadratic> fit_inside() const {
    std::vector<Point> inside;
    std::vector<double> heights;
    for (std::size_t k = 0; k < points_.size(); ++k) {
      Point z = along(Point(size_), inverse_, along(points_[k], peak_.point, -1));
      if (length_of(z) > 1.25 * radius()) continue;
      inside.push_back(std::move(z));
      heights.push_back(heights_[k]);
    }
    const double middle = median(heights);
    const std::size_t all = heights.size();
    for (std::size_t k = all; k-- > 0;) {
      heights[k] -= middle;
      if (heights[k] > -20 * drop()) continue;
      inside.erase(inside.begin() + static_cast<Index>(k));
      heights.erase(heights.begin() + static_cast<Index>(k));
    }
    return 4 * heights.size() < 3 * all ? std::nullopt : Quadratic::through(inside, heights);
  }

  /// Returns whether the ellipsoid was already where the quadratic wants it.
  bool follow(const Quadratic& quadratic) {
    const auto [curvatures, vectors] = spectrum_of(quadratic.curvatures);
    const Matrix principal = axes_ * vectors;
    const Matrix slopes = vectors.transposed() * quadratic.slopes;
    Point step(size_);
    Point stretches(size_);
    bool settled = true;
    for (Index k = 0; k < size_; ++k) {
      const double tame = std::clamp(curvatures[k], 1 / kMostReshaping, kMostReshaping);
      const Point axis = column_of(principal, k);
      const double most = std::min(landscape_.most_stretch(axis, kLongestCurvedStep),
                                   kLongestNoisyAxis / peak_.reach_of(axis)) /
                          radius();
      step[k] = slopes(k, 0) / std::max(curvatures[k], tame);
      stretches[k] = std::min(1 / std::sqrt(tame), most);
      settled = settled && std::abs(std::log(stretches[k])) < 0.3;
    }
    note_errors(quadratic, curvatures, vectors);
    const double length = length_of(step);
    const Point next = along(peak_.point, std::min(1.0, radius() / length) * principal, step);
    if (std::isfinite(try_at({next}).front())) peak_.point = next;
    reshape(vectors, stretches);
    return settled && length < 0.4 * radius();
  }

  void note_errors(const Quadratic& quadratic, const Point& curvatures, const Matrix& vectors) {
    Point errors(size_, 1);
    for (Index k = 0; k < size_; ++k) {
      peak_.is_flat[k] = !(curvatures[k] > std::max(3 * quadratic.curvature_error, 0.02));
      if (!peak_.is_flat[k]) errors[k] = 1 / std::sqrt(curvatures[k]);
    }
    const Matrix to_errors = vectors * Matrix::diagonal(errors);
    const Matrix relative = congruence(to_errors.transposed(), quadratic.slope_covariance);
    peak_.axes = axes_ * to_errors;
    peak_.monte_carlo_errors = deviations_of(congruence(peak_.axes, relative));
    relative_error_ = std::ranges::max(deviations_of(relative));
  }

  void reshape(const Matrix& rotation, Point stretches) {
    axes_ = axes_ * rotation * Matrix::diagonal(stretches);
    for (double& stretch : stretches) stretch = 1 / stretch;
    inverse_ = Matrix::diagonal(stretches) * rotation.transposed() * inverse_;
  }

  /// Along a ridge that bends away, twice the step costs sixteen times the height on both sides.
  void mark_ridges() {
    for (Index k = 0; k < size_; ++k) {
      const auto loss = [&](double radii) {
        const Point point = along(peak_.point, column_of(axes_, k), radii * radius());
        return peak_.height - mean_of(try_at({point, point}));
      };
      if (std::min(loss(2), loss(-2)) > 10 * drop() && std::isfinite(loss(1) + loss(-1)))
        peak_.is_flat[k] = true;
    }
  }

  const Landscape& landscape_;
  Index size_;
  Peak peak_;
  Matrix axes_, inverse_;
  std::vector<Point> points_;
  std::vector<double> heights_;
  std::uint64_t trials_ = 1;
  double relative_error_ = HUGE_VAL;
};

}  // namespace

Peak fit_peak(const Landscape& landscape, Point point) {
  return ResponseSurface(landscape, std::move(point)).run();
}

}  // namespace ddf::fit
