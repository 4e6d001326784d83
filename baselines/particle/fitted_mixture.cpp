#include "baselines/particle/fitted_mixture.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "baselines/ensemble/point_sets.hpp"

namespace ddf {
namespace {

constexpr std::size_t kMostComponents = 8;
/// Splits are judged on about so many of the points, which bounds their cost.
constexpr Index kPointsJudged = 1024;

/// One round of expectation–maximisation. Returns the mean log-density before it.
double improve(Mixture& mixture, const Matrix& points) {
  FittedMixture density(mixture);
  Matrix shares(std::ssize(mixture), points.rows());
  double sum = 0;
  for (Index s = 0; s < points.rows(); ++s) {
    sum += density.log_density(points.row(s));
    for (Index c = 0; c < shares.rows(); ++c) shares(c, s) = density.responsibilities()[c];
  }
  const auto count = static_cast<double>(points.rows());
  mixture.clear();
  for (Index c = 0; c < shares.rows(); ++c) {
    const std::span<const double> own = shares.row(c);
    const double weight = std::reduce(own.begin(), own.end()) / count;
    if (weight * count > 1) mixture.emplace_back(moments_of(points, own)).weight = weight;
  }
  return sum / count;
}

/// The coordinate whose skewness and kurtosis are least like a Gaussian's, unless sampling errors
/// explain them (Jarque and Bera's test).
std::optional<Index> least_gaussian(const Matrix& white, double independent) {
  double worst = 12;
  std::optional<Index> found;
  const auto count = static_cast<double>(white.rows());
  for (Index i = 0; i < white.columns(); ++i) {
    double skewness = 0;
    double excess = -3;
    for (Index s = 0; s < white.rows(); ++s) {
      const double cube = white(s, i) * white(s, i) * white(s, i);
      skewness += cube / count;
      excess += cube * white(s, i) / count;
    }
    const double statistic = independent * (skewness * skewness / 6 + excess * excess / 24);
    if (statistic > worst) found = i;
    worst = std::max(worst, statistic);
  }
  return found;
}

/// Two Gaussians that fit the points so much better than one that it is no chance, or nothing.
std::optional<Mixture> split_in_two(const Matrix& points, double independent) {
  constexpr int kRounds = 8;
  const auto d = static_cast<double>(points.columns());
  const double unknowns = 1 + d * (d + 3) / 2;
  if (independent < 8 * unknowns) return std::nullopt;
  const Matrix white = WhiteCoordinates(points).to_white(points);
  const std::optional<Index> across = least_gaussian(white, independent);
  if (!across) return std::nullopt;

  Mixture halves;
  for (const double side : {-1, 1}) {
    std::vector<double> belongs(points.rows());
    for (Index s = 0; s < points.rows(); ++s) belongs[s] = side * white(s, *across) > 0 ? 1 : 0;
    halves.emplace_back(moments_of(points, belongs)).weight = 0.5;
  }
  double fit = 0;
  for (int round = 0; round < kRounds; ++round) fit = improve(halves, points);
  Mixture whole{moments_of(points)};
  const double gain = independent * (fit - improve(whole, points));
  // A component with few points could be the copies of a single particle.
  const double smaller = std::ranges::min(halves, {}, &Gaussian::weight).weight;
  const bool is_sound = halves.size() == 2 && smaller * independent > 4 * (d + 1);
  if (is_sound && gain > unknowns * std::log(independent) / 2) return halves;
  return std::nullopt;
}

/// For each component, the points for which it is the likeliest.
std::vector<Matrix> points_by_component(const Mixture& mixture, const Matrix& points) {
  FittedMixture density(mixture);
  std::vector<std::vector<int>> rows(mixture.size());
  for (int s = 0; s < points.rows(); ++s) {
    density.log_density(points.row(s));
    const std::span<const double> shares = density.responsibilities();
    rows[std::ranges::max_element(shares) - shares.begin()].push_back(s);
  }
  std::vector<Matrix> parts;
  parts.reserve(rows.size());
  for (const std::vector<int>& own : rows) parts.push_back(points.pick_rows(own));
  return parts;
}

}  // namespace

Mixture fit_mixture(const Matrix& points, double independent) {
  const Index d = points.columns();
  const Index judged = std::min(points.rows(), kPointsJudged);
  const double worth = std::min(1.0, independent / static_cast<double>(judged));
  const std::vector<double> equal(points.rows(), 1);
  std::vector<Matrix> parts{points.pick_rows(systematic_ancestors(equal, judged, 0.5))};
  Mixture mixture{{std::vector<double>(d), Matrix::identity(d)}};
  // A part that is split stays in the lists with a weight of zero, and its halves join the queue.
  for (std::size_t c = 0; c < parts.size() && parts.size() < 2 * kMostComponents - 1; ++c) {
    const auto halves = split_in_two(parts[c], worth * static_cast<double>(parts[c].rows()));
    if (!halves) continue;
    std::ranges::move(points_by_component(*halves, parts[c]), std::back_inserter(parts));
    const double weight = std::exchange(mixture[c].weight, 0);
    for (const Gaussian& half : *halves) mixture.emplace_back(half).weight *= weight;
  }
  std::erase_if(mixture, [](const Gaussian& part) { return part.weight == 0; });
  // A round on all the points gives the mixture their mean and covariance.
  if (mixture.size() > 1) improve(mixture, points);
  return mixture;
}

FittedMixture::FittedMixture(const Mixture& mixture)
    : white_(std::ssize(mixture), std::ssize(mixture.front().mean)), shares_(mixture.size()) {
  // The coordinates are whitened, so this gives a flat component a density and little else.
  constexpr double kLeastVariance = 1e-12;
  const Matrix identity = Matrix::identity(white_.columns());
  for (const Gaussian& part : mixture) {
    const Cholesky root =
        regular_cholesky(part.covariance.dense() + kLeastVariance * identity, part.mean).cholesky;
    components_.push_back(
        {part.mean, root.factor(), Whitener(root), part.weight, std::log(part.weight)});
  }
}

double FittedMixture::log_density(std::span<const double> point) {
  for (Index c = 0; c < white_.rows(); ++c) {
    const Component& own = components_[c];
    shares_[c] = own.log_weight + own.whitener.log_peak -
                 own.whitener.whiten(point, own.mean, white_.row(c)) / 2;
  }
  if (shares_.size() == 1) return std::exchange(shares_.front(), 1);
  const double largest = std::ranges::max(shares_);
  double sum = 0;
  for (double& share : shares_) sum += share = std::exp(share - largest);
  for (double& share : shares_) share /= sum;
  return largest + std::log(sum);
}

void FittedMixture::place(Index component, Index kept, std::span<double> point) const {
  const Component& own = components_[component];
  for (Index i = kept; i < white_.columns(); ++i) {
    double value = own.mean[i];
    for (Index j = 0; j <= i; ++j) value += own.factor(i, j) * white_(component, j);
    point[i] = value;
  }
}

void FittedMixture::draw(std::span<double> point, HostRandom& random) {
  std::ranges::transform(components_, shares_.begin(), &Component::weight);
  const Index component = random.choice(shares_);
  for (double& white : white_.row(component)) white = random.normal();
  place(component, 0, point);
}

double FittedMixture::move(std::span<double> point, double width, Index kept, HostRandom& random) {
  const double before = log_density(point);
  if (width == 1 && kept == 0) {
    draw(point, random);
    return before;
  }
  const Index component = random.choice(shares_);
  const double shrinkage = std::sqrt(1 - width * width);
  for (double& white : white_.row(component).subspan(kept))
    white = shrinkage * white + width * random.normal();
  place(component, kept, point);
  return before;
}

}  // namespace ddf
