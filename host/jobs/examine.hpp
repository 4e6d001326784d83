// Filtering that also holds each observation against its prediction. Of several ranks, only the
// leader gets whole results.
#pragma once

#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "host/jobs/filter.hpp"

namespace ddf {

/// One observation beside its prediction from the rows before.
struct Innovation {
  std::size_t row = 0;
  int sensor = 0;
  double mean = 0, sd = 0;  ///< The moments of the prediction.
  double deviations = 0;    ///< The standardised innovation.
  /// The predicted probability of a smaller value, with a random share of that of an equal one. It
  /// is uniform if the model is right.
  double probability = 0;
};

struct FlaggedRow {
  std::size_t row = 0;
  std::string text;

  static auto fields(auto& self) { return std::tie(self.row, self.text); }
};

struct Examination {
  static constexpr std::size_t kMostFlags = 100;

  // These three have one list for each sequence.
  std::vector<std::vector<Estimate>> estimates;
  std::vector<std::vector<Innovation>> innovations;  ///< In the order of the rows.
  std::vector<std::vector<FlaggedRow>> flags;        ///< The first rows that the filter warned of.
  /// To save time on a long table, only one in `stride` stretches of rows gets innovations.
  std::size_t stride = 1;
};

Examination examine_sequences(const Device& device, const Estimator& estimator,
                              std::span<const Sequence> sequences, const Listeners& listeners,
                              std::span<const double> levels = {});

}  // namespace ddf
