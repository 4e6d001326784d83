// The posteriors exp(−φ(x, o₁:ₖ₋₁)) L(oₖ, x) of a batch of sequences, and their normalising
// constants. Training and filtering both get them here.
#pragma once

#include <span>
#include <vector>

#include "host/methods/deep/free/integrator.hpp"
#include "host/methods/deep/free/network.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {

class Posterior {
 public:
  /// Each integral takes so many samples. The other arguments must outlive it.
  Posterior(Backend& backend, const Config& config, const Climatology& climatology, Index samples);

  void restart(SequenceRange sequences, std::uint32_t series);
  /// Takes the next observations [members][observed].
  void observe(std::span<const double> observations);

  struct Constants {
    WeightSums posterior;
    std::vector<double> log_predictions;  ///< log ∫exp(−φ), if it was asked for and can be had.
  };
  /// `network` is φ for the latest observation, in the back end's memory.
  Constants normalize(const float* network, bool with_prediction);
  /// φ − log L at points [members][count][d].
  std::vector<float> energies(const float* network, std::span<const double> points);

  Integrator& integrator() { return integrator_; }
  Index capacity() const { return integrator_.capacity(); }

 private:
  /// Observations are kept newest first, so that any number of them is one block at the buffer's
  /// end.
  Index first_row() const { return problem_.time.count - observed_; }
  History history() const;
  void predict(Energy& energy, const float* network, Batch batch, const float* points);
  void add_likelihood(Energy& energy);

  Backend& backend_;
  const Problem& problem_;
  Scalings state_scalings_, observation_scalings_;
  Integrator integrator_;
  Energy energy_, with_gradient_;
  Buffer<float> observations_{backend_, 0}, scratch_{backend_, 0};
  Index members_ = 0;
  int observed_ = 0;
};

}  // namespace ddf
