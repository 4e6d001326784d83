// A trained filter knows only the rows that it has learnt. For any other time it hands draws from
// its density to the model.
#pragma once

#include <memory>

#include "host/methods/estimator.hpp"

namespace ddf {

/// Returns points [count][d] of equal weight. Weighted points are taken evenly through their
/// weights, as in systematic resampling.
Matrix even_draws(const Particles& particles, Index count);

class EnsembleForecaster {
 public:
  /// Its time steps are chosen to be accurate enough for that many draws.
  EnsembleForecaster(const Estimator& estimator, Index draws);

  /// A filter that has yet to be restarted, and is only to be moved on.
  struct Ensemble {
    std::unique_ptr<Problem> problem;
    std::unique_ptr<Filter> filter;
  };
  /// Starts an ensemble from a distribution at a time.
  Ensemble from(Backend& backend, double time, const Particles& start) const;
  Ensemble from_prior(Backend& backend) const { return {nullptr, particles_.make_filter(backend)}; }

 private:
  Estimator particles_;
};

}  // namespace ddf
