// The filter of a one-dimensional model, on cells that follow the logarithm of its density.
#include <fmt/core.h>

#include <algorithm>
#include <any>
#include <cfenv>
#include <cmath>
#include <utility>

#include "baselines/filters.hpp"
#include "baselines/grid/grid_smoother.hpp"
#include "baselines/grid/motion.hpp"
#include "core/algebra/vectors.hpp"
#include "core/base/layout.hpp"

namespace ddf {
namespace {

using Density = GridMotion::Density;

/// The default of grid.points, which stands for a fineness of one.
constexpr Index kGridPoints = 512;

Density tabulate_prior(const Mixture& prior, const GridAccuracy& accuracy) {
  // A known start gets about the narrowest density that doubles resolve.
  const auto sd_of = [](const Gaussian& part) {
    return std::max(std::sqrt(part.covariance(0, 0)), 1e-12 * std::abs(part.mean.front()) + 1e-18);
  };
  std::vector<double> means;
  for (const Gaussian& part : prior) means.push_back(part.mean.front());
  const auto log_density = [&](double x) {
    double sum = -HUGE_VAL;
    for (const Gaussian& part : prior) {
      const double z = (x - part.mean.front()) / sd_of(part);
      sum = log_of_sum(std::array{sum, std::log(part.weight / sd_of(part)) - z * z / 2});
    }
    return sum;
  };
  return std::make_shared<GridDensity>(
      GridDensity::around(log_density, means.front(), sd_of(prior.front()), means, accuracy));
}

/// One row's log-likelihood as a function of the state. It is NaN where a formula has no value.
class RowLikelihood {
 public:
  RowLikelihood(const Problem& problem, LocalModel model, const Present& present)
      : traits_(problem.traits()),
        model_(std::move(model)),
        present_(present),
        observations_(present.among(problem.observed())),
        program_(traits_.needs_energy() ? problem.formulas->energy : problem.formulas->observe),
        uniforms_(program_.uniforms(model_.context())),
        slots_(program_.slots),
        white_(present.values.size()) {
    if (traits_.needs_energy()) {
      std::ranges::copy(observations_, slots_.begin() + 1);
      return;
    }
    const auto noise = Cholesky::of(present.block_of(model_.noise(std::vector<double>(1))));
    if (!noise) throw GridFailure("it needs an observation.variance above zero");
    factor_ = noise->factor();
    log_peak_ = noise->log_peak();
  }

  double operator()(double x) {
    const double value = evaluate(x);
    if (value < HUGE_VAL) best_ = std::max(best_, value);
    return value;
  }
  /// The largest value so far.
  double best() const { return best_; }

  /// Throws a DomainError for a state at which it has no value. An overflow is no such fault: a
  /// vague prior reaches states at which exp(x) is infinite, and they explain nothing.
  void explain(double x) {
    std::feclearexcept(FE_OVERFLOW);
    evaluate(x);
    if (std::fetestexcept(FE_OVERFLOW) == 0) model_.check_sensors({&x, 1}, observations_);
  }

 private:
  double evaluate(double x) {
    slots_[0] = x;
    const std::span<const double> outputs = program_.run_in(slots_, uniforms_);
    if (traits_.needs_energy()) return -outputs.front();
    double value = log_peak_;
    for (Index k = 0; k < factor_.rows(); ++k) {
      const int j = present_.indices[k];
      double residual = wrapped(outputs[j] - present_.values[k], traits_.period(j));
      for (Index i = 0; i < k; ++i) residual -= factor_(k, i) * white_[i];
      white_[k] = residual / factor_(k, k);
      value -= white_[k] * white_[k] / 2;
    }
    return value;
  }

  const ModelTraits& traits_;
  LocalModel model_;
  const Present& present_;
  std::vector<double> observations_;
  const Program& program_;
  std::vector<double> uniforms_, slots_, white_;
  Matrix factor_;
  double log_peak_ = 0, best_ = -HUGE_VAL;
};

class GridFilter final : public ClassicalFilter {
 public:
  GridFilter(const ClassicalSetup& setup, Index points)
      : ClassicalFilter(setup),
        motion_(setup.problem, path(), static_cast<double>(points) / kGridPoints),
        prior_(tabulate_prior(setup.problem.prior, motion_.accuracy())) {}

  Gaussian moments(Index /*member*/) override {
    const auto [mean, variance] = state_.density->moments();
    return {{mean}, Matrix::column({&variance, 1})};
  }

  std::vector<double> log_density(std::span<const double> points) override {
    std::vector<double> values;
    values.reserve(points.size());
    for (const double x : points)
      values.push_back(std::max(state_.density->log_at(x), -motion_.accuracy().depth));
    return values;
  }

  /// The draws are stratified, which makes a mean over them far more accurate than their number
  /// suggests.
  std::vector<double> sample(Index count) override {
    std::vector<double> levels(count);
    for (Index s = 0; s < count; ++s) {
      const double within = to_unit(side_stream().words(static_cast<std::uint32_t>(s), 0).x);
      levels[s] = (static_cast<double>(s) + within) / count;
    }
    return state_.density->quantiles(std::move(levels));
  }

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override {
    row_.emplace();
    const auto take_row = [this] {
      row_->posterior = state_.density;
      return std::exchange(*row_, {});
    };
    return std::make_unique<GridSmoother>(take_row, wanted, seed());
  }

 private:
  struct State {
    Density density;
    std::optional<GridMotion::Gap> gap;  ///< The latest gap, until a row has followed it.
    double step = HUGE_VAL;              ///< The longest step in that gap.
  };

  void start() override {
    state_ = {prior_};
    if (row_) row_.emplace();
  }

  void reset() override {
    state_ = {tabulate_prior({{{0}, Matrix(1, 1)}}, motion_.accuracy())};
    if (row_) row_->forgets = true;
  }

  Snapshot save() override { return state_; }
  void load(const Snapshot& saved) override { state_ = std::any_cast<const State&>(saved); }

  /// The density is that of the states that stayed finite, so only an observation that rules the
  /// others out can make it the whole answer.
  void check_escape(double log_chance_of_rest = 0) const {
    if (!state_.gap || state_.gap->log_kept == 0 || log_chance_of_rest < -12) return;
    stop(fmt::format(
        "the model sends {:.2g} % of the states beyond all bounds; check it, or narrow the prior",
        -100 * std::expm1(state_.gap->log_kept)));
  }

  Estimate estimate() override {
    check_escape();
    const auto [mean, variance] = state_.density->moments();
    return {{mean}, {std::sqrt(variance)}};
  }

  [[noreturn]] void stop(const std::string& cause) const {
    throw BlowUp(
        fmt::format("at {} = {} grid cannot go on: {}", problem().time.column, now(), cause));
  }

  void cross(GridMotion::Gap& gap) {
    if (row_) row_->route.resize(std::min(earlier_steps_, row_->route.size()));
    state_.density = motion_.cross(gap, row_ ? &row_->route : nullptr);
  }

  void forecast(double from) override try {
    check_escape();
    earlier_steps_ = row_ ? row_->route.size() : 0;
    cross(state_.gap.emplace(GridMotion::Gap{state_.density, from, now(), 2 * state_.step}));
    state_.step = state_.gap->longest_step;
  } catch (const GridFailure& failure) {
    stop(failure.what());
  }

  double analyse(const Present& present) override try {
    RowLikelihood likelihood(problem(), model(), present);
    GridDensity posterior = conditioned(likelihood, present);
    std::optional<GridMotion::Gap>& gap = state_.gap;
    if (gap && !posterior.cells().empty() &&
        motion_.tighten(*gap, posterior, depth_of(posterior), surprise_of(posterior, likelihood))) {
      cross(*gap);
      posterior = conditioned(likelihood, present);
    }
    if (posterior.cells().empty()) return -HUGE_VAL;
    const double log_evidence = posterior.log_total() + (gap ? gap->log_kept : 0);
    check_escape(
        std::fmax(std::fmax(likelihood(kLargestState), likelihood(-kLargestState)), -HUGE_VAL) -
        log_evidence);
    gap.reset();
    check_reach(posterior);
    const double middle = posterior.heaviest().node(2);
    if (problem().traits().gaussian_sensors() &&
        !(posterior.log_total() > present.least_ordinary(model().noise_variances({&middle, 1}))))
      check_outliers(present);
    state_.density = std::make_shared<GridDensity>(std::move(posterior));
    return log_evidence;
  } catch (const GridFailure& failure) {
    stop(failure.what());
  }

  GridDensity conditioned(RowLikelihood& likelihood, const Present& present) const {
    constexpr double kHarmlessDepth = 14;
    const GridDensity& prediction = *state_.density;
    const auto log_likelihood = [&](double x) {
      const double value = likelihood(x);
      if (value < HUGE_VAL) return value;
      if (prediction.heaviest().top() - prediction.log_at(x) < kHarmlessDepth)
        likelihood.explain(x);
      return -HUGE_VAL;
    };
    // A likelihood with a narrow peak and flat tails shows only at nodes that fall on the peak.
    std::vector<double> probes;
    if (!problem().traits().linear_sensors || !problem().traits().periods.empty()) {
      probes = prediction.points(16, 10);
      append(probes, present.values);
    }
    GridDensity posterior = prediction.times(log_likelihood, probes, motion_.accuracy());
    if (!posterior.cells().empty()) return posterior;
    return prediction.times(log_likelihood, prediction.points(1 << 14, 1e3), motion_.accuracy());
  }

  /// How many nats below its peak the prediction is where a posterior lies.
  double depth_of(const GridDensity& posterior) const {
    return state_.density->heaviest().top() - state_.density->log_at(posterior.heaviest().node(2));
  }

  /// How many nats the observation loses against its best state. For Gaussians it is half the
  /// square of the standardised innovation.
  double surprise_of(const GridDensity& posterior, const RowLikelihood& likelihood) const {
    return likelihood.best() + state_.density->heaviest().top() - posterior.heaviest().top() -
           posterior.log_total();
  }

  /// Stops if the posterior lies where the prediction's tail is no longer followed closely.
  void check_reach(const GridDensity& posterior) const {
    const GridDensity& prediction = *state_.density;
    const double deepest =
        problem().traits().linear_motion ? motion_.accuracy().depth / 4 : kDeepestNonlinear;
    const GridCell* cell = prediction.cell_at(posterior.heaviest().node(2));
    const auto is_cut_off = [&](double end) {
      return posterior.log_at(end) > posterior.heaviest().top() - 10 && depth_of(posterior) > 50;
    };
    if (depth_of(posterior) > deepest || cell == nullptr ||
        Quartic(cell->values).roughness() > 10 || is_cut_off(prediction.cells().front().lower) ||
        is_cut_off(prediction.cells().back().upper)) {
      stop(
          "the observation lies hundreds of deviations from its prediction, beyond the tails that "
          "it follows; check the value and the model's noise, and list a code for missing values "
          "in observation.missing");
    }
  }

  void check_outliers(const Present& present) {
    const LocalModel local = model();
    std::vector<double> means(present.indices.size());
    std::vector<double> variances(means.size());
    for (const auto& [x, mass] : state_.density->masses()) {
      const std::vector<double> expected = problem().formulas->observe(local.context(), {&x, 1});
      if (mass < 1e-12 || !all_finite(expected)) continue;
      const Matrix innovations = present.innovations(problem().traits(), Matrix::column(expected));
      const std::vector<double> noise = local.noise_variances({&x, 1});
      for (Index k = 0; k < innovations.rows(); ++k) {
        means[k] += mass * innovations(k, 0);
        variances[k] += mass * (std::pow(innovations(k, 0), 2) + noise[present.indices[k]]);
      }
    }
    for (std::size_t k = 0; k < means.size(); ++k) variances[k] -= means[k] * means[k];
    check_innovations(present, means, variances);
  }

  GridMotion motion_;
  Density prior_;
  State state_;
  std::optional<GridRow> row_;     ///< The record for a smoother, if there is one.
  std::size_t earlier_steps_ = 0;  ///< The length of its route before the latest gap.
};

Refusal grid_refusal(const Problem& problem) {
  if (problem.states() != 1)
    return fmt::format("needs a model of one dimension, and {} has {}", problem.name,
                       problem.states());
  if (problem.traits().draws != MapDraws::kGaussian) return "needs a map whose noise is Gaussian";
  return std::nullopt;
}

Recipe read_grid(Reader& reader, const Problem& /*problem*/) {
  Index points = kGridPoints;
  reader.read("grid.points", points, {16, 1e5});
  // It chooses steps of its own.
  const auto integration = [](const Integration& /*asked*/) { return Integration(); };
  return {
      [points](const ClassicalSetup& setup) { return std::make_unique<GridFilter>(setup, points); },
      0, integration};
}

}  // namespace

Method grid_method() { return {"grid", grid_refusal, read_grid}; }

}  // namespace ddf
