// Tests a trained filter's observations against short simulations of the model.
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
/// did in training, or that the network itself finds far less likely than usual, is compared with a
/// few runs of the model from the last estimate.
class SurpriseWatch {
 public:
  /// The model must outlive it. All values are in the user's coordinates.
  explicit SurpriseWatch(const TrainedModel& model) : model_(&model) {}

  void restart(Index members);
  void predict(double time, std::span<const double> inputs);
  /// Members of the batch, each with a description of its observation that is too rare.
  using Surprises = std::vector<std::pair<Index, std::string>>;
  /// Looks for jumps in the observations, before the filter takes them.
  Surprises check(std::span<const double> observations);
  /// Looks for rows that the filter found unlikely, and keeps its estimates for the next row.
  Surprises review(const std::vector<Estimate>& estimates);
  /// Spares the comparisons for a member whose estimates no longer count.
  void give_up(Index member) { members_[member].watched = false; }

 private:
  const Problem& problem() const { return model_->config.stated(); }
  bool jumps(Index member, std::span<const double> observations, std::size_t sensor) const;
  bool is_explained(Index member, std::span<const double> observations, const Matrix& sums,
                    int runs) const;
  std::optional<std::string> compare(Index member, std::span<const double> observations) const;
  void examine(Index member, Surprises& found);

  struct Member {
    bool watched = true;
    bool compared = false;    ///< The latest row has been compared with simulations.
    double log_evidence = 0;  ///< The log-evidence before the latest row.
    double values = 0;        ///< How many observed values that evidence covers.
  };

  const TrainedModel* model_;
  std::vector<Member> members_;
  std::vector<double> latest_;    ///< The observations of an update that has not been reviewed.
  std::vector<InputPath> paths_;  ///< One serves all members, unless rows bring inputs.
  std::vector<double> earlier_;   ///< The latest value of each observation.
  std::vector<double> means_, sds_;
  double time_ = 0, estimated_ = 0;
  std::uint32_t rows_ = 0;
};

}  // namespace ddf
