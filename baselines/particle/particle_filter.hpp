// The particle filter. At each row it resamples if the weights are too uneven, moves the particles
// by the proposal, and multiplies their weights by the likelihood (Doucet and Johansen 2009).
#pragma once

#include "baselines/ensemble/ensemble.hpp"
#include "baselines/ensemble/likelihood.hpp"
#include "baselines/particle/diversity.hpp"
#include "baselines/particle/guided_proposal.hpp"
#include "baselines/particle/particle_weights.hpp"

namespace ddf {

/// The base class moves the particles by the model, which is the bootstrap proposal. A guided
/// proposal moves them a second time, from the same starts, once the observation is known.
class ParticleFilter : public EnsembleFilter {
 public:
  /// With `may_guide` it has a guided proposal even if the options do not use that at every row.
  ParticleFilter(const ClassicalSetup& setup, const PfOptions& options, bool may_guide = false);

  std::unique_ptr<Smoother> make_smoother(const Smoothing& wanted) final;

 protected:
  void start() override;
  Snapshot save() override;
  void load(const Snapshot& saved) override;
  void prepare(const Transition& steps, const std::vector<Subinterval>& subintervals,
               double from) override;
  void begin_analysis(const Present& present) override;
  /// A subclass's chance to mend a row whose weights have been read. Returns its log-likelihood.
  virtual double improve(const Present& /*present*/, double log_likelihood) {
    return log_likelihood;
  }

  bool is_resampling_due() const;
  /// Plans the guided proposal for this row. Returns false if there is none, or it finds no plan.
  bool plan_guidance(const Present& present);
  /// Moves the particles anew if there is a plan, and has the back end weigh them.
  void propose_and_weigh(const Present& present);
  /// Waits for the weights, and returns the row's log-likelihood.
  double read_weights(const Present& present);

  const PfOptions& options() const { return options_; }
  ParticleWeights& weights() { return weights_; }
  Genealogy& genealogy() { return genealogy_; }

 private:
  double end_analysis(const Present& present) final;
  Estimate estimate() final;
  WeightedSample weighted() const final { return weights_.of(states()); }
  void resample();
  void restore_diversity();
  void check_outliers(const Present& present, double log_likelihood);

  PfOptions options_;
  Likelihood likelihood_;
  ParticleWeights weights_;
  std::optional<GuidedProposal> proposal_;
  Genealogy genealogy_;

  // What the end of an analysis needs from its beginning.
  std::optional<ProposalPlan> plan_;
  std::vector<double> centre_;  ///< A typical state, for the likelihood.
  double constant_ = 0;         ///< The part of −log L that was left out of the energies.
  PendingMoments predictions_;
  bool has_predictions_ = false;
};

}  // namespace ddf
