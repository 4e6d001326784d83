// The mode of a noisy objective, by a response surface. The design points lie in an ellipsoid whose
// axes are the standard errors, as far as those are known. Each round adds points, fits a quadratic
// to all that lie inside, and moves and reshapes the ellipsoid.
#include <cmath>
#include <optional>
#include <utility>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/random_draws.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"
#include "optim/mode.hpp"

namespace ddf::optim {
namespace {

constexpr double kLongestLogStep = 2;
/// An axis that would reach further than so many conditional widths counts as flat.
constexpr double kLongestNoisyAxis = 1e4;
/// The search may end once its Monte Carlo error is this share of the standard errors.
constexpr double kWantedMonteCarloError = 0.07;
/// A round changes no curvature by more than this factor.
constexpr double kMostReshaping = 4;

double length_of(const Point& z) { return std::sqrt(squared_length(z)); }

/// The function constant + slopes · z − ½ zᵀ curvatures z.
struct Quadratic {
  Point slopes;
  Matrix curvatures, slope_covariance;
  double curvature_error = 0;  ///< The largest standard error on the diagonal of the curvatures.

  static Index terms(Index size) { return (size + 1) * (size + 2) / 2; }

  /// The regressors at z: one, then z, then the lower triangle of the products.
  static Point regressors(const Point& z) {
    Point all{1};
    append(all, z);
    for (std::size_t i = 0; i < z.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) all.push_back(-z[i] * z[j] * (i == j ? 0.5 : 1));
    }
    return all;
  }

  /// Least squares on rows of regressors. Nothing unless they determine it, with some to spare.
  static std::optional<Quadratic> fit(Index size, const Matrix& design, const Point& values) {
    const std::optional<Cholesky> normal = Cholesky::of(design.transposed() * design);
    const Index spare = design.rows() - terms(size);
    if (spare < 4 || !normal) return std::nullopt;
    const Matrix inverse = normal->solve(Matrix::identity(terms(size)));
    const Point coefficients = inverse * (design.transposed() * values);
    const Matrix covariance =
        squared_length(values - design * coefficients) / static_cast<double>(spare) * inverse;
    Quadratic result{Point(coefficients.begin() + 1, coefficients.begin() + 1 + size),
                     Matrix(size, size), covariance.block(1, 1, size, size)};
    for (Index i = 0, at = size + 1; i < size; ++i) {
      for (Index j = 0; j <= i; ++j, ++at)
        result.curvatures(i, j) = result.curvatures(j, i) = coefficients[at];
      result.curvature_error =
          std::max(result.curvature_error, std::sqrt(covariance(at - 1, at - 1)));
    }
    return result;
  }
};

class ResponseSurface {
 public:
  ResponseSurface(const Objective& objective, Point point)
      : objective_(objective), size_(std::ssize(point)), mode_{std::move(point)} {
    measure_noise();
    mode_.conditional_widths = coordinate_widths(objective, mode_.point, drop(), kLongestLogStep);
    mode_.is_flat.assign(size_, true);
    mode_.axes = axes_ = inverse_ = Matrix::identity(size_);
    mode_.monte_carlo_errors.assign(size_, HUGE_VAL);
    reshape(Matrix::identity(size_), 1 / radius() * mode_.conditional_widths);
  }

  Mode run() {
    constexpr int kMostRounds = 40;
    constexpr int kMostSettledRounds = 8;
    int settled = 0;
    for (int round = 0; round < kMostRounds && settled < kMostSettledRounds; ++round) {
      if (round % 4 == 3 && settled == 0) measure_noise();
      add_points(round);
      const std::optional<Quadratic> quadratic = fit_inside();
      mode_.converged = quadratic && follow(*quadratic);
      if (!quadratic) reshape(Matrix::identity(size_), Point(size_, 0.5));
      settled += mode_.converged ? 1 : 0;
      if (mode_.converged && settled > 1 && relative_error_ < kWantedMonteCarloError) break;
    }
    measure_noise();
    mark_ridges();
    return mode_;
  }

 private:
  /// How far the objective should fall to the rim: enough to stand out from the noise, and no more,
  /// since it is not truly quadratic.
  double drop() const { return std::clamp(3 * mode_.noise, 0.5, 50.0); }
  double radius() const { return std::sqrt(2 * drop()); }

  /// Every evaluation has fresh noise.
  std::vector<double> evaluate(const std::vector<Point>& points) {
    return objective_.at_each(points, std::exchange(replicates_, replicates_ + points.size()));
  }

  void measure_noise() {
    constexpr int kRepeats = 12;
    std::vector<double> values = evaluate(std::vector(kRepeats, mode_.point));
    std::erase(values, -HUGE_VAL);
    if (values.size() < 2) return;
    mode_.value = mean_of(values);
    mode_.noise = standard_error(values) * std::sqrt(static_cast<double>(values.size()));
  }

  /// The points come in opposite pairs, most of them on the rim.
  void add_points(std::uint32_t round) {
    const Index pairs = std::max<Index>(12, 3 * Quadratic::terms(size_) / 2);
    const Matrix normals =
        standard_normals({objective_.seed, Purpose::kFit, 1, round}, size_, pairs);
    std::vector<Point> points;
    for (Index k = 0; k < pairs; ++k) {
      const Point z = normals.column_entries(k);
      const double scale = (k % 4 == 0 ? 0.3 : 1) * radius() / length_of(z);
      for (const double side : {scale, -scale}) points.push_back(mode_.point + side * axes_ * z);
    }
    append(values_, evaluate(points));
    append(points_, points);
  }

  /// Nothing if the ellipsoid reaches far into where the objective is rejected or falls off a
  /// cliff.
  std::optional<Quadratic> fit_inside() const {
    std::vector<Point> inside;
    Point values;
    for (std::size_t k = 0; k < points_.size(); ++k) {
      Point z = inverse_ * (points_[k] - mode_.point);
      if (length_of(z) > 1.25 * radius()) continue;
      inside.push_back(std::move(z));
      values.push_back(values_[k]);
    }
    const double middle = median(values);
    Point design;
    Point kept;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (!(values[k] - middle > -20 * drop())) continue;
      append(design, Quadratic::regressors(inside[k]));
      kept.push_back(values[k] - middle);
    }
    if (4 * kept.size() < 3 * values.size()) return std::nullopt;
    return Quadratic::fit(size_, {std::ssize(kept), Quadratic::terms(size_), design}, kept);
  }

  /// Moves and reshapes the ellipsoid. Returns whether it already suited the quadratic.
  bool follow(const Quadratic& quadratic) {
    const auto [curvatures, vectors] = spectrum_of(quadratic.curvatures);
    const Matrix principal = axes_ * vectors;
    Point step = vectors.transposed() * quadratic.slopes;
    Point stretches(size_);
    bool settled = true;
    for (Index k = 0; k < size_; ++k) {
      const double limited = std::clamp(curvatures[k], 1 / kMostReshaping, kMostReshaping);
      const Point axis = principal.column_entries(k);
      const double longest = std::min(objective_.longest_step(axis, kLongestLogStep),
                                      kLongestNoisyAxis / mode_.reach_of(axis));
      step[k] /= std::max(curvatures[k], limited);
      stretches[k] = std::min(1 / std::sqrt(limited), longest / radius());
      settled = settled && std::abs(std::log(stretches[k])) < 0.3;
    }
    note_errors(quadratic, curvatures, vectors);
    const Point next = mode_.point + std::min(1.0, radius() / length_of(step)) * principal * step;
    if (std::isfinite(evaluate({next}).front())) mode_.point = next;
    reshape(vectors, stretches);
    return settled && length_of(step) < 0.4 * radius();
  }

  void note_errors(const Quadratic& quadratic, const Point& curvatures, const Matrix& vectors) {
    Point errors(size_, 1);
    for (Index k = 0; k < size_; ++k) {
      mode_.is_flat[k] = !(curvatures[k] > std::max(3 * quadratic.curvature_error, 0.02));
      if (!mode_.is_flat[k]) errors[k] = 1 / std::sqrt(curvatures[k]);
    }
    const Matrix to_errors = vectors * Matrix::diagonal(errors);
    const Matrix relative = congruence(to_errors.transposed(), quadratic.slope_covariance);
    mode_.axes = axes_ * to_errors;
    mode_.monte_carlo_errors = deviations_of(congruence(mode_.axes, relative));
    relative_error_ = std::ranges::max(deviations_of(relative));
  }

  void reshape(const Matrix& rotation, Point stretches) {
    axes_ = axes_ * rotation * Matrix::diagonal(stretches);
    for (double& stretch : stretches) stretch = 1 / stretch;
    inverse_ = Matrix::diagonal(stretches) * rotation.transposed() * inverse_;
  }

  /// Along a ridge that bends away, twice the step costs sixteen times the drop on both sides.
  void mark_ridges() {
    for (Index k = 0; k < size_; ++k) {
      const auto loss = [&](double radii) {
        const Point point = mode_.point + radii * radius() * axes_.column_entries(k);
        return mode_.value - mean_of(evaluate({point, point}));
      };
      if (std::min(loss(2), loss(-2)) > 10 * drop() && std::isfinite(loss(1) + loss(-1)))
        mode_.is_flat[k] = true;
    }
  }

  const Objective& objective_;
  Index size_;
  Mode mode_;
  Matrix axes_, inverse_;  ///< The ellipsoid is mode + axes · z, for z up to radius() long.
  std::vector<Point> points_;
  std::vector<double> values_;
  std::uint64_t replicates_ = 1;
  double relative_error_ = HUGE_VAL;  ///< The largest Monte Carlo error, in standard errors.
};

}  // namespace

Mode response_surface_mode(const Objective& objective, Point point) {
  return ResponseSurface(objective, std::move(point)).run();
}

}  // namespace ddf::optim
