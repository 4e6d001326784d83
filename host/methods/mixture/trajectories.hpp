// The learned smoother gives each row's density, but not how the rows go together. An ensemble
// smoother on the filter's draws supplies that: each of its states is replaced by the draw of the
// same rank from the learned density.
#pragma once

#include <optional>

#include "backend/model_runner.hpp"
#include "host/methods/mixture/smoother.hpp"

namespace ddf {

/// Draws [count][d], from the stream and its next step.
Matrix sample_mixture(const Mixture& mixture, Stream stream, Index count);

/// Of one sequence. Its answers are [draws][d].
class Trajectories {
 public:
  /// The arguments must outlive it.
  Trajectories(Backend& backend, const Config& config, Index draws);

  /// The `filtered` of the calls below, for the row at which the filter stands.
  Matrix draw_from(Filter& filter) const;
  Matrix begin(const MixtureRow& last, const Matrix& filtered);
  /// It takes the stream and its next two steps.
  Matrix step_back(const MixtureRow& row, const Matrix& filtered, const Mixture& smoothed,
                   Stream stream);

 private:
  Matrix moved_on(Matrix members, double from, Stream stream);
  Matrix adopt(const MixtureRow& row, Matrix members);

  const Problem& problem_;
  Index draws_, size_;
  Transition transition_;
  ModelRunner runner_;
  Buffer<float> states_;
  // Of the row that was last answered.
  Matrix members_;
  double time_ = 0;
  std::optional<InputPath> path_;
};

}  // namespace ddf
