// The interfaces that every filter and smoother implements, and the results that they give.
// A sequence is a time series with a row for each observation time, and d is the number of states.
#pragma once

#include <any>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "core/base/error.hpp"
#include "core/base/portable.hpp"
#include "core/gaussian.hpp"

namespace ddf {

/// What a filter knows of one sequence's state.
struct Estimate {
  std::vector<double> mean, sd;
  std::optional<double> log_evidence;  ///< log p(o₁:ₖ)
  std::optional<double> ess;           ///< The effective sample size, if there is a sample.
  std::vector<double> quantiles;       ///< [levels][d]. The caller adds them, not the filter.

  static auto fields(auto& self) {
    return std::tie(self.mean, self.sd, self.log_evidence, self.ess, self.quantiles);
  }
};

/// A distribution as weighted points, or as one point with a Gaussian around it.
struct Particles {
  Matrix points;                ///< [count][d]
  std::vector<double> weights;  ///< Empty if all points weigh the same.
  Matrix covariance;            ///< Empty unless the distribution is a Gaussian.
  /// [d][count]: after a diffuse start, the directions in which the Gaussian has infinite variance.
  Matrix diffuse;

  static Particles of(const Gaussian& gaussian) {
    return {{1, std::ssize(gaussian.mean), gaussian.mean}, {}, gaussian.covariance};
  }
  bool is_gaussian() const { return covariance.rows() > 0; }
  bool is_diffuse() const { return diffuse.columns() > 0; }
  double weight(Index point) const { return weights.empty() ? 1 : weights[point]; }
  std::span<const double> point(Index point) const { return points.row(point); }
};

/// This many draws represent a density: they give its mean to a hundredth of a standard deviation.
constexpr Index kManyDraws = 16384;

/// Consecutive sequences. Their numbers choose their random streams, so that a result does not
/// depend on how sequences are divided among batches and threads.
struct SequenceRange {
  Index first = 0;
  Index count = 1;
};

/// A reason to distrust the latest answer for one member of a batch, that is, for one sequence.
struct Warning {
  Index member = 0;
  std::string text;
  bool general = false;  ///< It holds for every member and all later times, and is given once.
  bool outlier = false;  ///< It is about an observation that the model cannot explain.
  bool doubt = false;    ///< A trained filter is beyond its training, so another should answer.
};

/// An error of the class Kind that concerns one member of a batch.
template <class Kind>
class ErrorOfMember : public Kind {
 public:
  ErrorOfMember(Index member, const std::string& text) : Kind(text), member_(member) {}
  Index member() const { return member_; }

 private:
  Index member_;
};

/// Input that a filter cannot take.
using MemberError = ErrorOfMember<InputError>;

/// A filter's whole state. Only a filter of the same method and settings can restore it.
using Snapshot = std::any;

/// One member's state at one row, given all of its rows.
struct Smoothed {
  Estimate estimate;
  Particles particles;  ///< Empty unless Smoothing::wants_particles is set.
  Matrix draws;         ///< [draws][d]. Draw j of every row belongs to one trajectory.
  std::vector<Warning> warnings;
};

/// What a smoother is to give beside means and deviations.
struct Smoothing {
  Index draws = 0;  ///< The number of trajectories.
  bool wants_particles = false;
};

/// The backward pass of smoothing, over the records that the forward pass left at each row.
class Smoother {
 public:
  struct Record {
    Snapshot data;
    std::size_t bytes = 0;
  };

  Smoother() = default;
  Smoother(const Smoother&) = delete;
  Smoother& operator=(const Smoother&) = delete;
  virtual ~Smoother() = default;

  /// Records the filter's latest forecast and analysis. It must be called after every row.
  virtual Record record() = 0;
  /// Begins the backward pass. The filter must be at the last row of these sequences.
  virtual void turn(SequenceRange sequences) = 0;
  /// Smooths one row, taking the records from the last to the first. The filter may run in between.
  virtual std::vector<Smoothed> step_back(const Snapshot& record) = 0;
};

/// Follows a batch of sequences that are observed at the same times. Arrays are row-major with
/// the member of the batch first, and every answer is for the latest prediction or update.
class Filter {
 public:
  Filter() = default;
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;
  virtual ~Filter() = default;

  /// The most sequences that one batch can hold.
  virtual Index capacity() const { return 1; }
  /// Goes back to the prior for these sequences. It must be called before anything else.
  virtual void restart(SequenceRange sequences) = 0;
  /// The forecast: moves on to `time`, whose row has the inputs [members][row inputs].
  virtual void predict(double time, std::span<const double> inputs) = 0;

  /// The analysis: conditions on observations [members][observed], NaN where missing.
  virtual void update(std::span<const double> observations) = 0;

  virtual std::vector<Estimate> estimates() = 0;

  /// Predicts and updates for one row.
  std::vector<Estimate> assimilate(double time, std::span<const double> observations,
                                   std::span<const double> inputs = {}) {
    predict(time, inputs);
    update(observations);
    return estimates();
  }

  /// The Gaussian with the mean and the covariance of one member's density. By default its
  /// correlations are those of a few thousand draws.
  virtual Gaussian moments(Index member);
  /// Returns each member's distribution. An ensemble gives its own points, without the kernels of
  /// its density estimate. The default is kManyDraws draws.
  virtual std::vector<Particles> particles();

  virtual Snapshot snapshot() = 0;
  /// Goes back to a snapshot, and then goes on exactly as it did after that.
  virtual void restore(const Snapshot& snapshot) = 0;
  /// The normalised log-density [members][count] at points [members][count][d].
  virtual std::vector<double> log_density(std::span<const double> points) = 0;
  /// Returns draws [members][count][d] from the latest densities.
  virtual std::vector<double> sample(Index count) = 0;
  /// As `sample`, but only each state's marginal distribution is right, which can be far cheaper.
  virtual std::vector<double> sample_marginals(Index count) { return sample(count); }

  /// Returns null if the method has no smoother. From its next restart on, the filter keeps what
  /// the smoother needs, and its capacity may be less. The filter must outlive the smoother.
  virtual std::unique_ptr<Smoother> make_smoother(const Smoothing& /*wanted*/) { return nullptr; }

  std::vector<Warning> take_warnings() { return std::exchange(warnings_, {}); }

 protected:
  void warn(Index member, std::string text) { warnings_.push_back({member, std::move(text)}); }
  void warn_of_outlier(Index member, std::string text) {
    warnings_.push_back({member, std::move(text), false, true});
  }
  void pass_on(Warning warning) { warnings_.push_back(std::move(warning)); }
  void warn_once(std::string text) {
    if (said_.insert(text).second) warnings_.push_back({0, std::move(text), true});
  }
  /// Takes over the warnings of a wrapped filter, whose members are ours from `first` on.
  void adopt_warnings(Filter& inner, Index first = 0) {
    for (Warning& passed : inner.take_warnings()) {
      passed.member += first;
      warnings_.push_back(std::move(passed));
    }
  }

 private:
  std::vector<Warning> warnings_;
  std::set<std::string> said_;
};

}  // namespace ddf
