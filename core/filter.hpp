#pragma once

#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <any>
#include "core/base/error.hpp"
#include "core/base/portable.hpp"
#include "core/gaussian.hpp"

namespace ddf {

/// What a filter knows of one sequence's state.
struct Estimate {
  std::vector<double> mean, sd;
  std::optional<double> log_evidence;  ///< log p(o₁:ₖ)
  std::optional<double> ess;           ///< Of the weighted sample behind the estimate.
  std::vector<double> quantiles;       ///< [levels][d]. A job adds them where they are asked for.
};

/// A distribution as weighted points, or as one point with a Gaussian around it.
struct Particles {
  Matrix points;                ///< [count][d]
  std::vector<double> weights;  ///< Empty if they are equal.
  Matrix covariance;            ///< Empty unless it is that Gaussian.
  /// [d][count]: directions in which that Gaussian is infinitely wide besides, after a diffuse
  /// start.
  Matrix diffuse;

  static Particles of(const Gaussian& gaussian) {
    return {{1, std::ssize(gaussian.mean), gaussian.mean}, {}, gaussian.covariance};
  }
  bool is_gaussian() const { return covariance.rows() > 0; }
  bool is_diffuse() const { return diffuse.columns() > 0; }
  double weight(Index point) const { return weights.empty() ? 1 : weights[point]; }
  std::span<const double> point(Index point) const { return points.row(point); }
};

/// So many draws stand for a density. They give a mean to a hundredth of a deviation.
constexpr Index kManyDraws = 16384;

/// Consecutive sequences. Their numbers choose their random streams, so that a result does not
/// depend on how sequences are shared out.
struct SequenceRange {
  Index first = 0;
  Index count = 1;
};

/// A reason to distrust the latest answer for one member of a batch.
struct Warning {
  Index member = 0;
  std::string text;
  bool general = false;  ///< It holds for every member and all later times, and is given once.
  bool outlier = false;  ///< It is about an observation that the model cannot explain.
  bool doubt = false;    ///< A trained filter is beyond its training, so another should answer.
};

/// A failure in one member of a batch.
template <class Kind>
class OfMember : public Kind {
 public:
  OfMember(Index member, const std::string& text) : Kind(text), member_(member) {}
  Index member() const { return member_; }

 private:
  Index member_;
};

/// Input that a filter cannot take.
using MemberError = OfMember<InputError>;

/// All that a filter knows at one moment. Only a filter of the same making can take it back.
using Snapshot = std::any;

/// One member's state at one row, given all of its rows.
struct Smoothed {
  Estimate estimate;
  Particles particles;  ///< Only if they were asked for.
  Matrix draws;         ///< [draws][d]. Draw j of every row belongs to one trajectory.
  std::vector<Warning> warnings;
};

struct Smoothing {
  Index draws = 0;
  bool wants_particles = false;
};

/// The pass back over what a filter left at each row.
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

  /// Of the row that the filter has just analysed, and of the way there. It is due after every row.
  virtual Record record() = 0;
  /// Comes while the filter stands at the last row of these sequences, before the step to that.
  virtual void turn(SequenceRange sequences) = 0;
  /// Takes the records from the last to the first. The filter may run in between.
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

  /// The largest batch.
  virtual Index capacity() const { return 1; }
  /// Goes back to the prior. Comes before any other call.
  virtual void restart(SequenceRange sequences) = 0;
  /// The forecast: moves on to `time`, whose row has the inputs [members][row inputs].
  virtual void predict(double time, std::span<const double> inputs) = 0;

  /// The analysis: conditions on observations [members][observed], NaN where missing.
  virtual void update(std::span<const double> observations) = 0;

  virtual std::vector<Estimate> estimates() = 0;

  /// Both steps for one row.
  std::vector<Estimate> assimilate(double time, std::span<const double> observations,
                                   std::span<const double> inputs = {}) {
    predict(time, inputs);
    update(observations);
    return estimates();
  }

  /// The Gaussian with the mean and the covariance of one member's density. By default its
  /// correlations are those of a few thousand draws.
  virtual Gaussian moments(Index member);
  /// Each member's distribution, without the kernels that smooth an ensemble into a density. By
  /// default it is many draws.
  virtual std::vector<Particles> particles();

  virtual Snapshot snapshot() = 0;
  /// The filter then goes on exactly as it did after the snapshot.
  virtual void restore(const Snapshot& snapshot) = 0;
  /// The normalised log-density [members][count] at points [members][count][d].
  virtual std::vector<double> log_density(std::span<const double> points) = 0;
  /// Draws [members][count][d].
  virtual std::vector<double> sample(Index count) = 0;
  /// The same where only each state's own distribution matters, which can be far cheaper.
  virtual std::vector<double> sample_marginals(Index count) { return sample(count); }

  /// From its next restart on, the filter keeps what the smoother needs, and its capacity may be
  /// less. Null if it has none. The filter must outlive it.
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
  /// For a filter that wraps another, whose members it numbers from `first`.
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
