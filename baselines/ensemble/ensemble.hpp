// The base class of the particle filter and the ensemble Kalman filters.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "baselines/ensemble/kernel_density.hpp"
#include "baselines/ensemble/point_sets.hpp"
#include "baselines/filters.hpp"

namespace ddf {

/// The last substep of a forecast, with the members [count][d] before it.
struct LastSubstep {
  Transition transition;
  InputPath path;
  Subinterval subinterval;
  Matrix starts;
};

/// What a smoother needs of the members' way from one row to the next.
struct Lineage {
  Matrix forecast;  ///< [count][d] before the analysis; empty if the time stood still.
  std::optional<LastSubstep> last;
  std::vector<std::int32_t> ancestors;  ///< Empty unless they were resampled.
  Matrix jitter;  ///< [count][d]: how a kernel then moved the copies; empty if none did.
  /// If tempering replaced the members: their paths [count][d] at these times, up to this row's.
  std::vector<Matrix> paths;
  std::vector<double> path_times;
};

/// States on the back end that the model moves, and their kernel density. It keeps two arrays of
/// states.
///
/// A row's operations are all issued before any result is read, so that on a GPU those of many
/// sequences can go together; see `in_lockstep`.
///
/// While a state is large beside its spread, the floats are offsets from an origin that travels
/// with the ensemble. Whatever a subclass does to them must not depend on that origin.
class EnsembleFilter : public ClassicalFilter {
 public:
  Gaussian moments(Index member) override;
  std::vector<Particles> particles() override;
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override;

 protected:
  EnsembleFilter(const ClassicalSetup& setup, Index size);

  void start() override;
  void reset() override;
  void forecast(double from) final;
  void request_estimate() final;
  double finish() final;
  /// Reads the forecast's moments, and throws or warns of what they show.
  void check_forecast();
  Estimate estimate() override;
  Snapshot save() override;
  void load(const Snapshot& saved) override;

  /// The members with their weights, which are equal unless a subclass has others.
  virtual WeightedSample weighted() const { return {size_, states()}; }
  /// Is called in each forecast, just before the members move.
  virtual void prepare(const Transition& /*steps*/,
                       const std::vector<Subinterval>& /*subintervals*/, double /*from*/) {}

  /// Issues the operations of an analysis.
  virtual void begin_analysis(const Present& present) = 0;
  /// Reads its results, and returns the log-likelihood.
  virtual double end_analysis(const Present& present) = 0;

  /// Warns of an outlier among the observations. `targets` are those observations, shifted as the
  /// predictions are. The predictions' moments and the variances of the noise are for all sensors.
  void check_predictions(const Present& present, std::vector<double> targets,
                         const MeanAndVariance& predictions, std::span<const double> noise);

  /// What the filter keeps in its lineage() for a smoother.
  enum class Tracking { kNothing, kAncestors, kForecast, kLastSubstep };
  void track(Tracking what) { tracking_ = what; }
  bool is_tracked() const { return tracking_ != Tracking::kNothing; }
  Lineage& lineage() { return lineage_; }
  /// The members as a matrix [count][d]. It waits for the back end.
  Matrix points() const;
  /// Replaces the members, with an origin if they need one.
  void assign(const Matrix& points);

  /// The means and deviations. They are kept until `changed` is called.
  const Estimate& summary();
  void changed();
  /// The means and deviations of the last forecast that was checked, without any weights.
  const Estimate& unweighted_forecast() const { return unweighted_forecast_; }
  /// A state that has become too narrow for the floats that hold it, if there is one.
  std::optional<int> unresolved_state();
  /// Before an analysis: a state amid the members. It waits for the back end.
  std::vector<double> central_state();
  /// Before an analysis: the members' plain mean less the origin, in the back end's memory.
  const double* pending_mean();

  Backend& backend() { return backend_; }
  ModelRunner& runner() { return runner_; }
  SampleStatistics& statistics() { return statistics_; }
  Index size() const { return size_; }
  Batch batch() const { return {1, size_}; }
  Rows states() const { return {problem().states(), states_.data()}; }
  Cloud cloud() { return {size_, states_.data(), origin_}; }

  /// Sets the origin after a subclass has moved the members itself.
  void set_origin(std::vector<double> origin) { origin_ = std::move(origin); }

  /// Room for the states or for their observations. It is overwritten by the density.
  float* spare() { return spare_.data(); }
  void adopt_spare() { std::swap(states_, spare_); }

 private:
  double analyse(const Present& present) final;
  void forget_pending();
  std::vector<double> from_origin(std::vector<double> values, double sign = 1) const;
  bool needs_origin(const Estimate& density, double from) const;
  void move(const Transition& steps, const Subinterval& subinterval, std::vector<double>* centre);
  void move_along(const Transition& steps, const Subinterval& subinterval,
                  std::vector<double>* centre);
  const KernelDensity& kernel_density();

  Backend& backend_;
  Index size_;
  Buffer<float> states_, spare_;
  std::vector<double> origin_, first_origin_;
  GaussianSet prior_;
  ModelRunner runner_;
  SampleStatistics statistics_;
  PendingMoments plain_, weighted_;       ///< The moments without and with the weights.
  std::optional<Subinterval> unchecked_;  ///< The end of a forecast that is not yet checked.
  std::optional<Present> analysed_;       ///< The observations of an analysis that has not ended.
  bool has_plain_ = false;                ///< Whether `plain_` holds the current members' moments.
  bool has_weighted_ = false;             ///< Whether `weighted_` holds them, and is unread.
  std::optional<Estimate> summary_;
  Estimate unweighted_forecast_;
  std::optional<KernelDensity> density_;
  Tracking tracking_ = Tracking::kNothing;
  Lineage lineage_;
};

}  // namespace ddf
