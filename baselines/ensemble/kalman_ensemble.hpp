// What the ensemble Kalman filters share: members of equal weight, whose spread counts by Bessel's
// correction, their Gaussian densities and their smoother.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "baselines/ensemble/couplings.hpp"
#include "baselines/ensemble/ensemble.hpp"

namespace ddf {

class KalmanEnsemble : public EnsembleFilter {
 public:
  Gaussian moments(Index member) override;
  std::vector<double> log_density(std::span<const double> points) override;
  std::vector<double> sample(Index count) override;
  std::vector<Particles> particles() override;
  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) override;

 protected:
  struct Options {
    std::string method;  ///< The method's name, which begins its keys.
    Index members = 2;
    double localization = 0;
    EnsembleDensity density = EnsembleDensity::kKernel;
    bool textbook = false;  ///< Every analysis moves every state, by chance correlations too.
  };
  KalmanEnsemble(const ClassicalSetup& setup, Options options);

  double bessel() const { return static_cast<double>(size()) / static_cast<double>(size() - 1); }
  /// The diagonal of R. Where that depends on the state, it is the members' mean, which overwrites
  /// `spare`.
  std::vector<double> noise_variances(const LocalModel& local);
  /// Before an analysis: keeps a copy of the states that these observations cannot inform. Returns
  /// whether there are any.
  bool set_aside(const Present& present);
  /// After an analysis: undoes whatever it did to the states that were set aside.
  void put_back();
  std::span<const StateRun> passive_states() const { return couplings_.passive(); }
  float* members_of(const StateRun& run) { return cloud().values + run.first * size(); }

  /// Tells the smoother by what factor an analysis has inflated the anomalies of all states, or
  /// then of some. Those that were set aside count as left alone.
  void note_inflation(double factor) { note_inflation(factor, {0, problem().states()}); }
  void note_inflation(double factor, const StateRun& run);
  void note_rotation(const std::vector<double>& rotation) {
    if (is_tracked()) rotation_ = rotation;
  }

 private:
  /// A Gaussian for some consecutive states, which count as independent of the others.
  struct Fit {
    Index first;
    std::vector<double> mean;
    Cholesky cholesky;
  };
  std::vector<Fit> gaussian_fits();
  Fit fit_of(Index first, Gaussian moments, std::span<const double> offsets);
  Estimate estimate() override;

  Options options_;
  Couplings couplings_;
  std::vector<StateRun> aside_;
  Buffer<float> kept_;  ///< A copy of all states, while some are set aside.
  // What the analyses have done since the smoother's last record.
  std::vector<double> inflation_;
  std::vector<double> rotation_;
};

/// Reads `method.localization`, which needs coordinates unless it is zero.
void read_localization(Reader& reader, const Problem& problem, const std::string& method,
                       double& half_width);

}  // namespace ddf
