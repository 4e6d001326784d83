// The proposal of a guided particle filter. The model's own substeps are linearised along the
// likeliest path to the observation, and each substep's noise is drawn given that observation and
// the particle's state. Linear feedback brings every particle near that path by the end, where
// the linearisation has to be accurate.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "baselines/classical.hpp"

namespace ddf {

/// The way from one row to the next.
struct Gap {
  Transition steps;
  std::vector<Subinterval> subintervals;
  std::vector<double> mean, sd;  ///< The moments of the particles at its start.
};

struct ProposalPlan {
  struct Substep {
    Subinterval subinterval;     ///< A subinterval with this substep alone.
    std::vector<double> centre;  ///< The state on the likeliest path before it.
    Matrix rows;  ///< The noise's mean, feedback and factor, as ProposeNoise reads them.
  };
  std::vector<Substep> substeps;
  std::vector<double> end;  ///< The last state on the likeliest path.
  /// The innovations of the present observations and their variances, in the linearised model.
  std::vector<double> innovations, variances;
};

/// Nothing if the model or the observation leaves no finite plan.
std::optional<ProposalPlan> plan_proposal(const Gap& gap, const InputPath& path,
                                          const LocalModel& sensors, const Present& present);

/// Why a problem can have no guided proposal, or null if it can.
const char* refusal_to_guidance(const Problem& problem);

/// Takes particles across a gap a second time, once the observation at its end is known. The first
/// time stays the prediction, and stands if there is no plan.
class GuidedProposal {
 public:
  /// The arguments must outlive it.
  GuidedProposal(Backend& backend, const Problem& problem, Index samples);

  /// Keeps the particles as they are before they move. A gap that needs too long a plan is not
  /// kept.
  void remember(Gap gap, const Cloud& cloud);
  /// Plans the way across the gap that was kept, which it then forgets.
  std::optional<ProposalPlan> plan(const InputPath& path, const LocalModel& sensors,
                                   const Present& present);

  struct Target {
    const InputPath& path;
    std::function<Stream()> next_stream;
    double clamp;
    Cloud cloud;      ///< It is overwritten, with offsets if it had an origin at either end.
    float* energies;  ///< They gain the log of the proposal over the model.
  };
  /// Moves the kept particles along the plan, and returns their new origin.
  std::vector<double> propose(const ProposalPlan& plan, const Target& target);

  struct Saved {
    std::optional<Gap> gap;
    std::vector<double> origin;
    std::vector<float> starts;  ///< The kept particles, which save() fetches from the back end.
  };
  Saved save() const;
  void load(const Saved& saved);

 private:
  void draw(Index rows, Stream stream, float* normals);

  Backend& backend_;
  const Problem& problem_;
  Index samples_;
  ModelRunner runner_;
  Saved kept_;
  std::optional<Transition> planned_;
  GaussianSet standard_;
  Index standard_rows_ = 0;
  Buffer<float> starts_, tables_, normals_, log_ratios_;
};

}  // namespace ddf
