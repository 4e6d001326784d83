// The filter of a one-dimensional model on nodes that follow its mass, in double.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <any>
#include <tuple>
#include "baselines/filters.hpp"
#include "baselines/gaussian.hpp"
#include "baselines/grid_smoother.hpp"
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
    // A known start gets the narrowest nodes that doubles tell apart.
    const double reach = kDeviations * std::max(std::sqrt(part.covariance(0, 0)),
                                                1e-11 * std::abs(part.mean.front()) + 1e-18);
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
  GridFilter(const ClassicalSetup& setup, Index points)
      : ClassicalFilter(setup), prior_(tabulate_prior(setup.problem.prior, points)) {}

  Gaussian moments(Index /*member*/) override {
    const Spread spread = posterior_.moments();
    return {{spread.mean}, Matrix::column({&spread.variance, 1})};
  }

  // The likelihood is known exactly, so only the smoother prediction is interpolated.
  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values = log_unnormalized(points);
    for (double& value : values) value -= log_likelihood_;
    return values;
  }

  /// Stratified, which makes a mean over the draws far more accurate than their number suggests.
  std::vector<double> sample(Index count) override {
    std::vector<double> levels(count);
    for (Index s = 0; s < count; ++s) {
      const double within = to_unit(side_stream().words(static_cast<std::uint32_t>(s), 0).x);
      levels[s] = (static_cast<double>(s) + within) / count;
    }
    return posterior_.quantiles(std::move(levels));
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    row_.emplace();
    const auto take_row = [this] {
      row_->posterior = posterior_;
      return std::exchange(*row_, {});
    };
    return make_grid_smoother(take_row, wanted, seed());
  }

 private:
  void start() override {
    set_prediction(prior_);
    if (row_) row_.emplace();
    false_share_ = 0;
  }

  void reset() override {
    set_prediction(tabulate_prior({{{0}, Matrix(1, 1)}}, prior_.nodes.count));
    if (row_) row_->forgets = true;
  }

  GridRoute* route() { return row_ ? &row_->route : nullptr; }

  using Saved = std::tuple<GridDensity, GridDensity, std::optional<Present>, double, double>;
  Snapshot save() override {
    return Saved{predicted_, posterior_, present_, log_likelihood_, false_share_};
  }
  void load(const Snapshot& saved) override {
    std::tie(predicted_, posterior_, present_, log_likelihood_, false_share_) =
        std::any_cast<const Saved&>(saved);
  }

  void adopt(Advanced next) {
    set_prediction(std::move(next.density));
    if (!Matrix::column(posterior_.log_values).is_finite())
      blow_up("the density is no longer finite");
    if (next.false_variance > 0) false_share_ += next.false_variance / moments(0).covariance(0, 0);
  }

  // The nodes move once per time.step, so that they keep up across a long gap.
  void diffuse(const Leg& leg) {
    const auto moves = static_cast<int>(ceil_div(leg.count, integration().stepping.substeps));
    const double duration = leg.step * leg.count / moves;
    for (int n = 0; n < moves; ++n) {
      adopt(advance(posterior_, {problem(), path(), leg.start + n * duration, duration},
                    static_cast<int>(ceil_div(leg.count, moves)), prior_.nodes.count, route()));
    }
  }

  void forecast(double from) override {
    const Transition steps(problem(), integration().stepping);
    for (const Leg& leg : steps.across(path(), from, now(), {})) {
      if (!problem().traits().is_map) diffuse(leg);
      for (int n = 0; problem().traits().is_map && n < leg.count; ++n) {
        adopt(advance_map(posterior_, {problem(), steps.context(path(), leg, n)},
                          prior_.nodes.count, route()));
      }
    }
    if (false_share_ > 0.01) {
      warn(0,
           "the diffusion is too weak for the grid, which has widened the density; raise "
           "grid.points");
      false_share_ = 0;
    }
  }

  double analyse(const Present& present) override {
    set_prediction(posterior_);
    present_ = present;
    condition_on(predicted_.nodes);
    const auto [first, last] = predicted_.support();
    const double mean = moments(0).mean.front();
    if (problem().traits().gaussian_sensors() &&
        !(log_likelihood_ > present.least_ordinary(model().noise_variances({&mean, 1}))))
      check_outliers(present);
    if (mean < predicted_.nodes.at(first + 2) || mean > predicted_.nodes.at(last - 2)) {
      warn(0, "the observation lies beyond the tails that the grid resolves; check it, or use ekf");
    }
    for (int zoom = 0; zoom < kZooms && zoom_in(); ++zoom) {
    }
    return log_likelihood_ > kImpossible / 2 ? log_likelihood_ : -HUGE_VAL;
  }

  void check_outliers(const Present& present) {
    const LocalModel local = model();
    const std::vector<double> masses = predicted_.masses();
    std::vector<double> means(present.indices.size());
    std::vector<double> variances(means.size());
    for (Index node = 0; node < predicted_.nodes.count; ++node) {
      const double x = predicted_.nodes.at(node);
      const Matrix innovations =
          present.innovations(problem().traits(), local.observation({&x, 1}));
      const std::vector<double> noise = local.noise_variances({&x, 1});
      for (Index k = 0; k < innovations.rows(); ++k) {
        means[k] += masses[node] * innovations(k, 0);
        variances[k] += masses[node] * (std::pow(innovations(k, 0), 2) + noise[present.indices[k]]);
      }
    }
    for (std::size_t k = 0; k < means.size(); ++k) variances[k] -= means[k] * means[k];
    check_innovations(present, means, variances);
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
    const LocalModel local = model();
    std::vector<double> values;
    if (problem().traits().needs_energy()) {
      // Nodes are interpolated, which a likelihood of zero would turn into NaN.
      const std::vector<double> all = present_->among(problem().observed());
      for (const double& x : points) {
        values.push_back(std::max(local.log_likelihood({&x, 1}, all), kImpossible));
      }
      return values;
    }
    const std::vector<double> uniforms = problem().formulas->observe.uniforms(local.context());
    for (const double& x : points) {
      const std::vector<double> expected = problem().formulas->observe.run(uniforms, {&x, 1});
      for (std::size_t k = 0; k < present_->indices.size(); ++k) {
        const int j = present_->indices[k];
        if (!std::isfinite(expected[j])) local.check_sensors({&x, 1});
        values.push_back(wrapped(expected[j] - present_->values[k], problem().traits().period(j)));
      }
    }
    const auto noise = Cholesky::of(present_->block_of(local.noise(points.first(1))));
    if (!noise)
      throw BlowUp(fmt::format("at {} = {} grid needs an observation.variance above zero",
                               problem().time.column, now()));
    return gaussian_log_density(*noise, std::vector<double>(present_->values.size()), values);
  }

  std::vector<double> log_unnormalized(std::span<const double> points) const {
    std::vector<double> values =
        present_ ? log_likelihoods(points) : std::vector<double>(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) values[i] += predicted_.log_at(points[i]);
    return values;
  }

  Estimate estimate() override {
    const Gaussian fit = moments(0);
    return {fit.mean, square_roots(fit.covariance.diagonal_entries())};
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
  std::optional<GridRow> row_;  ///< So far, where there is a smoother.
  double log_likelihood_ = 0;
  double false_share_ = 0;  ///< Of the variance, summed since the last warning.
};

Obstacle grid_obstacle(const Problem& problem) {
  if (problem.states() != 1)
    return fmt::format("needs a model of one dimension, and {} has {}", problem.name,
                       problem.states());
  if (problem.traits().draws != MapDraws::kGaussian) return "needs a map whose noise is Gaussian";
  return std::nullopt;
}

Recipe read_grid(Reader& reader, const Problem& /*problem*/) {
  Index points = kGridPoints;
  reader.read("grid.points", points, {16, 1e5});
  // It takes steps of its own, which substeps bound from above.
  const auto integration = [](const Integration& asked) {
    return Integration{
        {.substeps = asked.free_step ? Stepping().substeps : asked.stepping.substeps}};
  };
  return {[points](const ClassicalSetup& setup) { return make_grid_filter(setup, points); }, 0,
          integration};
}

}  // namespace

std::unique_ptr<ClassicalFilter> make_grid_filter(const ClassicalSetup& setup, Index points) {
  return std::make_unique<GridFilter>(setup, points);
}

Method grid_method() { return {"grid", grid_obstacle, read_grid}; }

}  // namespace ddf
