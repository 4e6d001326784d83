#pragma once

#include "host/methods/deep/energy.hpp"
#include "host/methods/deep/integrator.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {

/// The densities exp(−φ(x, o₁:ₖ₋₁)) L(oₖ, x) of a batch of sequences, and their constants. Training
/// and filtering both get them here.
class Posterior {
 public:
  /// The arguments must outlive it.
  Posterior(Backend& backend, const Config& config, const Climatology& climatology, Index samples);

  void restart(SequenceRange sequences, std::uint32_t series);
  /// Takes the next observations [members][observed].
  void observe(std::span<const double> observations);
  /// How many it has taken.
  int observed() const { return observed_; }

  struct Constants {
    WeightSums posterior;
    std::vector<double> log_predictions;  ///< log ∫exp(−φ), if it was asked for and can be had.
  };
  /// `network` is φ for the latest observation, in the back end's memory.
  Constants normalize(const float* network, bool with_prediction);
  /// Unnormalised, at points [members][count][d].
  std::vector<float> energies(const float* network, std::span<const double> points);

  Integrator& integrator() { return integrator_; }
  const Integrator& integrator() const { return integrator_; }

 private:
  /// Newest first, so that any number of observations is one block at the end of the buffer.
  Index first_row() const { return problem_.time.count - observed_; }
  History history() const;
  void predict(Energy& energy, const float* network, Batch batch, const float* points);
  void weigh(Energy& energy);
  void refit_proposal(const float* network);

  Backend& backend_;
  const Problem& problem_;
  Scalings state_scalings_, observation_scalings_;
  Integrator integrator_;
  Energy energy_, with_gradient_;
  Buffer<float> observations_, scratch_;
  Index members_ = 0;
  int observed_ = 0;
};

}  // namespace ddf
