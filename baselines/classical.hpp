#pragma once

#include "baselines/options.hpp"
#include "core/filter.hpp"
#include "models/problem.hpp"

namespace ddf {

/// The observations at one time that are not missing.
struct Present {
  std::vector<int> indices;
  std::vector<double> values;

  explicit Present(std::span<const double> observations);
  /// All observations again, with NaN for the missing.
  std::vector<double> among(int observed) const;
  /// The rows and columns of a matrix over all observations that belong to these.
  Matrix block_of(const Matrix& matrix) const {
    return matrix.pick_rows(indices).pick_columns(indices);
  }
};

/// What the classical filters share: one sequence at a time, any times, missing values, and the
/// running evidence. The problem must outlive the filter.
class ClassicalFilter : public Filter {
 public:
  void restart(SequenceRange sequences) final;
  std::vector<Estimate> assimilate(double time, std::span<const double> observations) final;

  /// The Gaussian with the posterior's mean and covariance.
  virtual Gaussian moments() = 0;

 protected:
  ClassicalFilter(const Problem& problem, Integration integration, Seed seed)
      : problem_(problem), integration_(integration), seed_(seed) {}

  virtual void start() = 0;
  virtual void predict(double duration) = 0;
  /// Returns the log-likelihood of the observations under the prediction.
  virtual double update(const Present& present) = 0;
  /// Without the evidence.
  virtual Estimate estimate() = 0;

  const Problem& problem() const { return problem_; }
  const Integration& integration() const { return integration_; }
  double now() const { return time_; }
  /// How many equal substeps cross a gap.
  int substeps_for(double duration) const;
  /// A stream that no earlier call for this sequence gave.
  Stream next_stream(Purpose purpose);
  /// For drawing from the posterior without changing later answers. Its next step is free too.
  Stream side_stream() const;
  /// Warns of a large euler_gain, or throws BlowUp, unless the state is clamped.
  void check_stability(double gain);
  [[noreturn]] void blow_up(const std::string& symptom) const;

 private:
  const Problem& problem_;
  Integration integration_;
  Seed seed_;
  std::uint32_t sequence_ = 0;
  std::uint32_t streams_ = 0;
  std::uint32_t assimilated_ = 0;
  double time_ = 0;
  double log_evidence_ = 0;
};

/// For the Kalman-type methods. Throws an InputError that names the method.
void require_gaussian_likelihood(const Problem& problem, const std::string& method);

/// Standard deviations from variances.
std::vector<double> square_roots(std::vector<double> variances);

}  // namespace ddf
