#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/gaussian_set.hpp"
#include "backend/model_runner.hpp"
#include "baselines/particle/proposal_plan.hpp"

namespace ddf {

/// Why the noise of a problem cannot be steered, or null if it can.
const char* refusal_to_guidance(const Problem& problem);

/// Takes particles across a gap a second time, once the observation at its end is known. The first
/// time stays the prediction, and stands if there is no plan.
class Steering {
 public:
  /// The arguments must outlive it.
  Steering(Backend& backend, const Problem& problem, Index samples);

  /// Before the particles move. A gap that needs too long a plan is not kept.
  void remember(Gap gap, const Cloud& cloud);
  /// For the gap that was kept, which it then forgets.
  std::optional<SteeringPlan> plan(const InputPath& path, const LocalModel& sensors,
                                   const Present& present);

  struct Walk {
    const InputPath& path;
    std::function<Stream()> next_stream;
    double clamp;
    Cloud cloud;      ///< Overwritten. It gets an origin if it had one at either end.
    float* energies;  ///< They gain the log of the proposal over the model.
  };
  /// Returns the particles' origin.
  std::vector<double> steer(const SteeringPlan& plan, const Walk& walk);

  struct Memory {
    std::optional<Gap> gap;
    std::vector<double> origin;
    std::vector<float> starts;  ///< Only in a copy.
  };
  Memory memory() const;
  void recall(const Memory& memory);

 private:
  void draw(Index rows, Stream stream, float* normals);

  Backend& backend_;
  const Problem& problem_;
  Index samples_;
  ModelRunner runner_;
  Memory kept_;
  std::optional<Transition> planned_;
  GaussianSet standard_;
  Index standard_rows_ = 0;
  Buffer<float> starts_, tables_, normals_, log_ratios_;
};

}  // namespace ddf
