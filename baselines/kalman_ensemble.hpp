#pragma once

#include <string>
#include <vector>

#include "baselines/ensemble.hpp"

namespace ddf {

/// What the ensemble Kalman filters share: members of equal weight, whose spread counts by Bessel's
/// correction, and their smoother.
class KalmanEnsemble : public EnsembleFilter {
 public:
  Gaussian moments(Index member) override;
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override;
  std::vector<Particles> particles() override;
  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override;

 protected:
  struct Options {
    std::string method;  ///< Its name begins its keys.
    Index members = 2;
    double localization = 0;
    EnsembleDensity density = EnsembleDensity::kKernel;
  };
  KalmanEnsemble(const ClassicalSetup& setup, Options options);

  double bessel() const { return static_cast<double>(size()) / static_cast<double>(size() - 1); }
  /// The diagonal of R. Where that depends on the state, it is the members' mean, which overwrites
  /// `spare`.
  std::vector<double> noise_variances(const LocalModel& local);
  /// Tells the smoother by what factor an analysis has inflated the anomalies.
  void note_inflation(double factor) { inflation_ = factor; }
  void note_rotation(const std::vector<double>& rotation) {
    if (is_tracked()) rotation_ = rotation;
  }

 private:
  /// Of some consecutive states, which are independent of the others.
  struct Fit {
    Index first;
    std::vector<double> mean;
    Cholesky cholesky;
  };
  std::vector<Fit> gaussian_fits();
  Fit fit_of(Index first, Gaussian moments, std::span<const double> offsets);
  Estimate estimate() override;

  Options options_;
  // Since the smoother's last record.
  double inflation_ = 1;
  std::vector<double> rotation_;
};

/// Reads `method.localization`, which needs coordinates unless it is zero.
void read_localization(Reader& reader, const Problem& problem, const std::string& method,
                       double& half_width);

}  // namespace ddf
