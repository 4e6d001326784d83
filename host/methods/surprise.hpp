#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>
#include "core/filter.hpp"
#include "host/training/trained_model.hpp"
#include "models/input_path.hpp"

namespace ddf {

/// Finds observations that the model cannot explain, for filters whose own prediction is a
/// network's and so is not to be trusted just there. An observation that jumps further than most
/// did in training is compared with a few runs of the model from the last estimate.
class SurpriseWatch {
 public:
  /// The model must outlive it. All values are in the user's coordinates.
  explicit SurpriseWatch(const TrainedModel& model) : model_(&model) {}

  void restart(Index members);
  void predict(double time, std::span<const double> inputs);
  /// Each member that deserves a warning, with its text.
  std::vector<std::pair<Index, std::string>> check(std::span<const double> observations);
  void remember(const std::vector<Estimate>& estimates);

 private:
  const Problem& problem() const { return model_->config.stated(); }
  bool jumps(Index member, std::span<const double> observations, std::size_t sensor) const;
  bool is_explained(Index member, std::span<const double> observations, const Matrix& sums,
                    int runs) const;
  std::optional<std::string> compare(Index member, std::span<const double> observations) const;

  const TrainedModel* model_;
  std::vector<InputPath> paths_;  ///< One for all, unless rows bring inputs.
  std::vector<double> earlier_;   ///< The latest value of each observation.
  std::vector<double> means_, sds_;
  double time_ = 0, estimated_ = 0;
  std::uint32_t rows_ = 0;
};

}  // namespace ddf
