// The base class of the classical filters, and the row of observations that it hands them.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "baselines/method.hpp"
#include "models/local.hpp"

namespace ddf {

/// The observations at one time that are not missing.
struct Present {
  std::vector<int> indices;
  std::vector<double> values;

  Present() = default;
  explicit Present(std::span<const double> observations) { assign(observations); }
  /// Takes another row, in the same memory.
  void assign(std::span<const double> observations);

  /// All observations again, with NaN for the missing.
  std::vector<double> among(int observed) const;

  /// The entries of a list over all sensors that belong to these observations.
  std::vector<double> entries_of(std::span<const double> all) const;

  /// The rows and columns of a matrix over all observations that belong to these.
  Matrix block_of(const Matrix& matrix) const {
    return matrix.pick_rows(indices).pick_columns(indices);
  }

  /// These observations less their predictions, which are a column over all sensors. Angles are
  /// wrapped.
  Matrix innovations(const ModelTraits& traits, const Matrix& expected) const;

  /// The log-likelihood above which none of these can be an outlier, given all sensors' variances.
  double least_ordinary(std::span<const double> variances) const;
};

/// Beyond so many deviations from its prediction, an observation gets a warning.
constexpr double kOutlierDeviations = 6;

/// What the classical filters share: one sequence at a time, any times, inputs, missing values,
/// resets, the choice of steps and the running evidence. The problem must outlive the filter.
class ClassicalFilter : public Filter {
 public:
  void restart(SequenceRange sequences) final;
  void predict(double time, std::span<const double> inputs) final;
  void update(std::span<const double> observations) final;
  std::vector<Estimate> estimates() final;
  Snapshot snapshot() final;
  void restore(const Snapshot& snapshot) final;
  /// Waits for the back end, and reads and checks all its pending results. Every answer begins so.
  void settle();

 protected:
  explicit ClassicalFilter(const ClassicalSetup& setup)
      : problem_(setup.problem),
        integration_(setup.integration),
        seed_(setup.seed),
        run_{InputPath(problem_), StepControl(integration_)} {}

  /// Sets the density to the prior.
  virtual void start() = 0;
  /// Sets the states that Problem::resets lists to zero.
  virtual void reset() = 0;
  /// Moves the density from an earlier time to now().
  virtual void forecast(double from) = 0;
  /// Returns the log-likelihood of the observations under the prediction, or leaves it to `finish`.
  virtual double analyse(const Present& present) = 0;
  /// Ends an update, with or without observations: asks the back end for what `estimate` will need.
  virtual void request_estimate() {}
  /// Reads what the steps above left pending, and returns the log-likelihood that it holds.
  virtual double finish() { return 0; }
  /// The means and deviations. The base class adds the evidence.
  virtual Estimate estimate() = 0;
  virtual Snapshot save() = 0;
  virtual void load(const Snapshot& saved) = 0;

  const Problem& problem() const { return problem_; }
  const Integration& integration() const { return integration_; }
  std::uint64_t seed() const { return seed_.value; }
  double now() const { return run_.time; }
  const InputPath& path() const { return run_.path; }
  /// The model as the latest row sees it.
  LocalModel model() const { return {problem_, path().at(now())}; }

  /// The steps for a density with these means and deviations, from that time to now().
  Transition transition(double from, const Estimate& density);

  /// A stream that no earlier call for this sequence gave.
  Stream next_stream(Purpose purpose);
  /// A stream for drawing from the posterior without changing later answers. The stream with the
  /// next step number is unused too.
  Stream side_stream() const;

  /// Warns of the worst of the observations, if it is an outlier. The lists are in the order of
  /// `present`.
  void check_innovations(const Present& present, std::span<const double> innovations,
                         std::span<const double> variances);
  /// Warns, or throws a BlowUp, if an explicit step amplifies deviations and no clamp holds them.
  void check_stability(const Subinterval& subinterval, std::span<const double> mean,
                       std::span<const double> sd = {});
  [[noreturn]] void blow_up(const std::string& symptom) const;

 private:
  /// Where a sequence stands.
  struct Run {
    InputPath path;
    StepControl control;
    std::uint32_t sequence = 0, streams = 0, rows = 0;
    double time = 0, log_evidence = 0;
    bool reported = false;  ///< A row has been seen at this time, so resets are due.
  };

  const Problem& problem_;
  Integration integration_;
  Seed seed_;
  Run run_;
  Present present_;  ///< It is a member only to save allocating it at every row.
};

}  // namespace ddf
