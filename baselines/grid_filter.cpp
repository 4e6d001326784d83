// The filter of a one-dimensional model on nodes that follow its mass, in double.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "baselines/filters.hpp"
#include "baselines/gaussian.hpp"
#include "baselines/grid_density.hpp"
#include "models/local.hpp"

namespace ddf {
namespace {

/// A component that would fall between the nodes is widened, so that it keeps its weight.
double log_mixture_density(const Mixture& mixture, double x, double spacing) {
  std::vector<double> terms;
  for (const Gaussian& part : mixture) {
    const double variance = std::max(part.covariance(0, 0), 0.64 * spacing * spacing);
    terms.push_back(std::log(part.weight / std::sqrt(2 * std::numbers::pi * variance)) -
                    std::pow(x - part.mean.front(), 2) / (2 * variance));
  }
  return GridDensity{{}, terms}.normalize();
}

GridDensity tabulate_prior(const Mixture& prior, Index count) {
  constexpr double kDeviations = 11;
  double lower = prior.front().mean.front();
  double upper = lower;
  for (const Gaussian& part : prior) {
    const double reach = kDeviations * std::sqrt(part.covariance(0, 0));
    lower = std::min(lower, part.mean.front() - reach);
    upper = std::max(upper, part.mean.front() + reach);
  }
  GridDensity density{Nodes::spanning(lower, upper, count)};
  for (Index node = 0; node < count; ++node) {
    density.log_values.push_back(
        log_mixture_density(prior, density.nodes.at(node), density.nodes.spacing));
  }
  density.normalize();
  return density;
}

class GridFilter final : public ClassicalFilter {
 public:
  GridFilter(const ClassicalSetup& setup, GridOptions options)
      : ClassicalFilter(setup.problem, setup.integration, setup.seed),
        prior_(tabulate_prior(setup.problem.prior, options.points)) {}

  Gaussian moments() override {
    const std::vector<double> masses = posterior_.masses();
    const auto expect = [&](const auto& f) {
      double sum = 0;
      for (Index node = 0; node < std::ssize(masses); ++node) {
        sum += masses[node] * f(posterior_.nodes.at(node));
      }
      return std::vector{sum};
    };
    const std::vector<double> mean = expect([](double x) { return x; });
    return {mean, Matrix::column(expect([&](double x) { return std::pow(x - mean[0], 2); }))};
  }

  // The likelihood is known exactly, so only the smoother prediction is interpolated.
  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values = log_unnormalized(points);
    for (double& value : values) value -= log_likelihood_;
    return values;
  }

  /// Stratified, which makes a mean over the draws far more accurate than their number suggests.
  std::vector<double> sample(Index count) override {
    const std::vector<double> masses = posterior_.masses();
    std::vector<double> cumulative(masses.size());
    std::partial_sum(masses.begin(), masses.end(), cumulative.begin());
    std::vector<double> draws(count);
    for (Index s = 0; s < count; ++s) {
      const double within = to_unit(side_stream().words(static_cast<std::uint32_t>(s), 0).x);
      const double level = cumulative.back() * (static_cast<double>(s) + within) / count;
      const Index node =
          std::lower_bound(cumulative.begin(), cumulative.end() - 1, level) - cumulative.begin();
      const double offset = 0.5 - (cumulative[node] - level) / masses[node];
      draws[s] = posterior_.nodes.at(node) + offset * posterior_.nodes.spacing;
    }
    return draws;
  }

 private:
  void start() override {
    set_prediction(prior_);
    false_share_ = 0;
  }

  void predict(double duration) override {
    // The nodes move once per time.step, so that they keep up across a long gap.
    const int substeps = substeps_for(duration);
    const auto legs = static_cast<int>(ceil_div(substeps, integration().substeps));
    for (int leg = 0; leg < legs; ++leg) {
      Advanced next = advance(posterior_, problem().dynamics, duration / legs,
                              static_cast<int>(ceil_div(substeps, legs)), prior_.nodes.count);
      set_prediction(std::move(next.density));
      if (!Matrix::column(posterior_.log_values).is_finite())
        blow_up("the density is no longer finite");
      if (next.false_variance > 0) false_share_ += next.false_variance / moments().covariance(0, 0);
    }
    if (false_share_ > 0.01) {
      warn(0,
           "the diffusion is too weak for the grid, which has widened the density; raise "
           "grid.points");
      false_share_ = 0;
    }
  }

  double update(const Present& present) override {
    set_prediction(posterior_);
    present_ = present;
    condition_on(predicted_.nodes);
    const auto [first, last] = predicted_.support();
    const double mean = moments().mean.front();
    if (mean < predicted_.nodes.at(first + 2) || mean > predicted_.nodes.at(last - 2)) {
      warn(0, "the observation lies beyond the tails that the grid resolves; check it, or use ekf");
    }
    for (int zoom = 0; zoom < kZooms && zoom_in(); ++zoom) {
    }
    return log_likelihood_ > kImpossible / 2 ? log_likelihood_ : -HUGE_VAL;
  }

  /// Moves the nodes closer if the posterior covers few of them.
  bool zoom_in() {
    const Nodes nodes = posterior_.nodes;
    const auto [first, last] = posterior_.support();
    if (4 * (last - first) > prior_.nodes.count) return false;
    const Nodes closer =
        Nodes::spanning(nodes.at(std::max<Index>(first - 1, 0)),
                        nodes.at(std::min(last + 1, nodes.count - 1)), prior_.nodes.count);
    if (closer.spacing < 1e-12 * std::abs(closer.lower)) return false;
    condition_on(closer);
    return true;
  }

  void condition_on(Nodes nodes) {
    std::vector<double> points(nodes.count);
    for (Index node = 0; node < nodes.count; ++node) points[node] = nodes.at(node);
    posterior_ = {nodes, log_unnormalized(points)};
    log_likelihood_ = posterior_.normalize();
  }

  std::vector<double> log_likelihoods(std::span<const double> points) const {
    const Dynamics& dynamics = problem().dynamics;
    std::vector<double> values;
    if (!has_gaussian_likelihood(dynamics)) {
      // Nodes are interpolated, which a likelihood of zero would turn into NaN.
      const std::vector<double> all = present_->among(problem().observed());
      for (const double& x : points) {
        values.push_back(std::max(log_likelihood_at(dynamics, {&x, 1}, all), kImpossible));
      }
      return values;
    }
    for (const double& x : points) {
      const Matrix expected = observation_at(dynamics, {&x, 1});
      for (const int j : present_->indices) values.push_back(expected(j, 0));
    }
    const Cholesky noise = *Cholesky::of(present_->block_of(problem().noise));
    return gaussian_log_density(noise, present_->values, values);
  }

  std::vector<double> log_unnormalized(std::span<const double> points) const {
    std::vector<double> values =
        present_ ? log_likelihoods(points) : std::vector<double>(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) values[i] += predicted_.log_at(points[i]);
    return values;
  }

  Estimate estimate() override {
    const Gaussian fit = moments();
    return {fit.mean, square_roots(fit.covariance.values())};
  }

  void set_prediction(GridDensity density) {
    predicted_ = density;
    posterior_ = std::move(density);
    present_.reset();
    log_likelihood_ = 0;
  }

  static constexpr int kZooms = 6;
  static constexpr double kImpossible = -1e100;

  GridDensity prior_, predicted_, posterior_;
  std::optional<Present> present_;
  double log_likelihood_ = 0;
  double false_share_ = 0;  ///< Of the variance, summed since the last warning.
};

}  // namespace

std::unique_ptr<ClassicalFilter> make_grid_filter(const ClassicalSetup& setup,
                                                  GridOptions options) {
  if (setup.problem.states() != 1) {
    throw InputError(fmt::format("grid needs a model of one dimension, and {} has {}; use pf",
                                 setup.problem.name, setup.problem.states()));
  }
  return std::make_unique<GridFilter>(setup, options);
}

}  // namespace ddf
