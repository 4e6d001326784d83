// Moves the members of the mixture filter's ensemble to the filter's own analysis.
#pragma once

#include <cmath>

#include "backend/elementwise/guide.hpp"

namespace ddf::elementwise {

/// Each row of the operation factors the precision for itself, and then takes so many members.
constexpr int kMembersPerRow = 16;

template <class Lanes>
class MemberAnalysis {
 public:
  DDF_HD MemberAnalysis(const AnalyseMembers& op, const Lanes& lanes)
      : op_(op),
        shape_(op.update.shape),
        sensors_(op.update.sensors),
        lanes_(lanes),
        pull_(lanes.doubles),
        factors_(lanes.floats),
        precision_(shape_.states(), op.update.bandwidth, lanes, pull_.from(shape_.states())) {
    double unused[Lanes::kCount] = {};
    ComponentUpdate<Lanes>(op.update, 0, lanes).factor_precision(precision_, unused);
    for (int j = 0; j < shape_.observed(); ++j) find_factor(j);
  }

  DDF_HD void analyse(int member) const {
    const int d = shape_.states();
    const Index sequences = op_.update.sequences;
    const Index first = member * sequences + lanes_.first;
    const Local<const float> values{op_.values + first, op_.members * sequences};
    const Local<float> x{op_.anomalies + first, values.pitch};
    const Summary<const float> summary{shape_, {op_.summary + lanes_.first, sequences}};
    for (int i = 0; i < d; ++i) {
      const float* mean = summary(GuideRows::kMean, i);
      lanes_.each([&](int l) {
        x[i][l] = standardized_member(values[i][l], op_.scaling, i, member) - mean[l];
        pull_[i][l] = 0;
      });
    }
    for (int j = 0; j < shape_.observed(); ++j) add_pull(j, x);
    double unused[Lanes::kCount] = {};
    precision_.solve(pull_, unused);
    for (int i = 0; i < d; ++i) {
      const double* move = pull_[band_position(shape_, i)];
      lanes_.each([&](int l) { x[i][l] -= static_cast<float>(move[l]); });
    }
  }

 private:
  /// α, or zero where the observation is missing.
  DDF_HD void find_factor(Index j) const {
    const Index sequences = op_.update.sequences;
    float share[Lanes::kCount] = {};
    for (Index a = j * sensors_.terms; a < (j + 1) * sensors_.terms; ++a) {
      const double* variance = op_.update.variances + sensors_.sites[a] * sequences + lanes_.first;
      const float square = sensors_.weights[a] * sensors_.weights[a];
      lanes_.each([&](int l) { share[l] += square * static_cast<float>(variance[l]); });
    }
    const float* values = op_.update.observations + j * sequences + lanes_.first;
    lanes_.each([&](int l) {
      const float factor = 1 / (1 + std::sqrt(larger(1 - share[l], 0.F)));
      factors_[j][l] = is_present(values[l]) ? factor : 0;
    });
  }

  DDF_HD void add_pull(Index j, Local<float> x) const {
    const std::int32_t* sites = sensors_.sites + j * sensors_.terms;
    const float* weights = sensors_.weights + j * sensors_.terms;
    float seen[Lanes::kCount] = {};
    for (int a = 0; a < sensors_.terms; ++a)
      lanes_.each([&](int l) { seen[l] += weights[a] * x[sites[a]][l]; });
    for (int a = 0; a < sensors_.terms; ++a) {
      double* pull = pull_[band_position(shape_, sites[a])];
      lanes_.each([&](int l) { pull[l] += weights[a] * factors_[j][l] * seen[l]; });
    }
  }

  const AnalyseMembers& op_;
  MixtureShape shape_;
  LinearSensors sensors_;
  Lanes lanes_;
  Local<double> pull_;
  Local<float> factors_;
  BandMatrix<Lanes> precision_;
};

inline Extent extent_of(const AnalyseMembers& op) {
  const MixtureShape& shape = op.update.shape;
  return {ceil_div(op.members, kMembersPerRow), op.update.sequences, shape.observed(),
          shape.states() + BandMatrix<int>::scratch_size(shape.states(), op.update.bandwidth)};
}

template <class Lanes>
DDF_HD void apply(const AnalyseMembers& op, Index row, const Lanes& lanes) {
  const MemberAnalysis<Lanes> analysis(op, lanes);
  const int first = static_cast<int>(row) * kMembersPerRow;
  for (int n = first; n < first + kMembersPerRow && n < op.members; ++n) analysis.analyse(n);
}

inline Extent extent_of(const PlaceMembers& op) {
  return {op.update.shape.states(), op.update.sequences};
}

template <class Lanes>
DDF_HD void note_analysis(const PlaceMembers& op, int i, const float* mean, const float* spread,
                          const Lanes& lanes) {
  const MixtureUpdate& update = op.update;
  const Summary<const float> before{update.shape, {op.summary + lanes.first, update.sequences}};
  const float* forecast = before(GuideRows::kMean, i);
  const float* log_spread = before(GuideRows::kLogSpread, i);
  float* increment = op.increments + i * update.sequences + lanes.first;
  lanes.each([&](int l) {
    increment[l] =
        within((mean[l] - forecast[l]) * Lanes::exp(-log_spread[l]), GuideRows::kFarthest);
  });
  if (op.analysis == nullptr) return;
  const Summary<float> after{update.shape, {op.analysis + lanes.first, update.sequences}};
  const auto put = [&](int block, const float* values) {
    float* entry = after(block, i);
    lanes.each([&](int l) { entry[l] = values[l]; });
  };
  for (int block = 0; block < GuideRows::kCouplings + update.shape.band; ++block)
    put(block, before(block, i));
  float logs[Lanes::kCount];
  lanes.each([&](int l) { logs[l] = Lanes::log(spread[l]); });
  put(GuideRows::kMean, mean);
  put(GuideRows::kLogSpread, logs);
  put(GuideRows::kIncrement, increment);
}

template <class Lanes>
DDF_HD void apply(const PlaceMembers& op, Index site, const Lanes& lanes) {
  const Index sequences = op.update.sequences;
  const Index at = site * sequences + lanes.first;
  const Local<float> x{op.values + site * op.members * sequences + lanes.first, sequences};
  const float* pattern = op.pattern + site * op.members;
  const auto members = static_cast<float>(op.members);
  float mean[Lanes::kCount];
  float spread[Lanes::kCount];
  lanes.each([&](int l) {
    mean[l] = static_cast<float>(op.update.means[at + l]);
    spread[l] = larger(std::sqrt(static_cast<float>(op.update.variances[at + l])),
                       float{SummarizeMembers::kLeastSpread});
  });
  float sum[Lanes::kCount] = {};
  float square[Lanes::kCount] = {};
  for (int n = 0; n < op.members; ++n)
    lanes.each([&](int l) { sum[l] += x[n][l] += PlaceMembers::kTrace * pattern[n] * spread[l]; });
  for (int n = 0; n < op.members; ++n) {
    lanes.each([&](int l) {
      x[n][l] -= sum[l] / members;
      square[l] += x[n][l] * x[n][l];
    });
  }
  lanes.each([&](int l) {
    square[l] = PlaceMembers::kInflation * spread[l] / std::sqrt(square[l] / members);
  });
  const float shift = op.scaling.shift[site];
  const float unit = 1 / op.scaling.scale[site];
  for (int n = 0; n < op.members; ++n)
    lanes.each([&](int l) { x[n][l] = shift + unit * (mean[l] + square[l] * x[n][l]); });
  note_analysis(op, static_cast<int>(site), mean, spread, lanes);
}

}  // namespace ddf::elementwise
