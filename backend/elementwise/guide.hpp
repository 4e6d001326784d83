// Summarises the mixture filter's ensemble, and corrects that summary by the network's output.
#pragma once

#include <cmath>

#include "backend/elementwise/mixture_update.hpp"

namespace ddf::elementwise {

/// The lanes' part of a summary.
template <class T>
struct Summary {
  MixtureShape shape;
  Local<T> entries;

  DDF_HD T* operator()(int block, int site) const {
    return entries[GuideRows::entry(shape, block, site)];
  }
};

DDF_HD float standardized_member(float value, const Standardization& scaling, int site,
                                 int member) {
  const float standard = (value - scaling.shift[site]) * scaling.scale[site];
  return std::fabs(standard) <= GuideRows::kFarthest ? standard : GuideRows::stand_in(site, member);
}

/// One site's entries of a summary. Its terms are its predecessors, and last the site itself.
template <class Lanes>
class SiteSummary {
 public:
  DDF_HD SiteSummary(const SummarizeMembers& op, int site, const Lanes& lanes)
      : op_(op),
        site_(site),
        last_(op.shape.couplings(site)),
        lanes_(lanes),
        summary_{op.shape, {op.summary + lanes.first, op.sequences}} {}

  DDF_HD void run() const {
    float mean[Lanes::kCount];
    float spread[Lanes::kCount];
    for (int term = 0; term < last_; ++term) normalize(term, mean, spread);
    normalize(last_, mean, spread);
    float cubes[Lanes::kCount] = {};
    const Local<float> own = scores(last_);
    for (int n = 0; n < op_.members; ++n)
      lanes_.each([&](int l) { cubes[l] += own[n][l] * own[n][l] * own[n][l]; });
    const float* increment = op_.increments + site_ * op_.sequences + lanes_.first;
    const float root = std::sqrt(static_cast<float>(op_.members));
    put(GuideRows::kMean, [&](int l) { return mean[l]; });
    put(GuideRows::kLogSpread, [&](int l) { return Lanes::log(spread[l]); });
    put(GuideRows::kSkewness, [&](int l) { return root * cubes[l]; });
    put(GuideRows::kIncrement, [&](int l) { return increment[l]; });
    for (int p = 0; p <= last_; ++p) factor_row(p);
    put(GuideRows::kSharpness, [&](int l) { return Lanes::log(factor(last_)[last_][l]); });
    solve();
  }

 private:
  DDF_HD Local<float> scores(int term) const {
    return lanes_.floats.from(Index{term} * op_.members);
  }
  /// A row of the Cholesky factor of the correlations, with the inverse on the diagonal.
  DDF_HD Local<float> factor(int term) const {
    return scores(last_ + 1).from(Index{term} * (last_ + 1));
  }

  template <class Value>
  DDF_HD void put(int block, const Value& value) const {
    float* entry = summary_(block, site_);
    lanes_.each([&](int l) { entry[l] = value(l); });
  }

  /// Leaves the term's anomalies as a vector of unit length.
  DDF_HD void normalize(int term, float* mean, float* spread) const {
    const int site = term == last_ ? site_ : op_.shape.coupled(site_, term);
    const Local<const float> values{
        op_.values + Index{site} * op_.members * op_.sequences + lanes_.first, op_.sequences};
    const Local<float> z = scores(term);
    const auto members = static_cast<float>(op_.members);
    float sum[Lanes::kCount] = {};
    float square[Lanes::kCount] = {};
    for (int n = 0; n < op_.members; ++n)
      lanes_.each([&](int l) {
        sum[l] += z[n][l] = standardized_member(values[n][l], op_.scaling, site, n);
      });
    lanes_.each([&](int l) { mean[l] = sum[l] / members; });
    for (int n = 0; n < op_.members; ++n) {
      lanes_.each([&](int l) {
        z[n][l] -= mean[l];
        square[l] += z[n][l] * z[n][l];
      });
    }
    lanes_.each([&](int l) {
      spread[l] = larger(std::sqrt(square[l] / members), float{SummarizeMembers::kLeastSpread});
      square[l] = 1 / (spread[l] * std::sqrt(members));
    });
    for (int n = 0; n < op_.members; ++n) lanes_.each([&](int l) { z[n][l] *= square[l]; });
  }

  DDF_HD void factor_row(int p) const {
    const Local<float> own = factor(p);
    float left[Lanes::kCount];
    lanes_.each([&](int l) { left[l] = 1; });
    for (int q = 0; q < p; ++q) {
      const Local<float> a = scores(p);
      const Local<float> b = scores(q);
      const Local<float> other = factor(q);
      float sum[Lanes::kCount] = {};
      for (int n = 0; n < op_.members; ++n)
        lanes_.each([&](int l) { sum[l] += a[n][l] * b[n][l]; });
      lanes_.each([&](int l) { sum[l] *= SummarizeMembers::kShrinkage; });
      for (int k = 0; k < q; ++k) lanes_.each([&](int l) { sum[l] -= own[k][l] * other[k][l]; });
      lanes_.each([&](int l) {
        own[q][l] = sum[l] * other[q][l];
        left[l] -= own[q][l] * own[q][l];
      });
    }
    lanes_.each([&](int l) { own[p][l] = 1 / std::sqrt(left[l]); });
  }

  /// The factor's last row is the coefficients times the rest of it.
  DDF_HD void solve() const {
    const Local<float> own = factor(last_);
    for (int p = last_ - 1; p >= 0; --p) {
      const Local<float> row = factor(p);
      lanes_.each([&](int l) { own[p][l] *= row[p][l]; });
      for (int q = 0; q < p; ++q) lanes_.each([&](int l) { own[q][l] -= row[q][l] * own[p][l]; });
      put(GuideRows::kCouplings + p, [&](int l) { return own[p][l]; });
    }
    for (int j = last_; j < op_.shape.band; ++j)
      put(GuideRows::kCouplings + j, [](int /*l*/) { return 0.F; });
  }

  const SummarizeMembers& op_;
  int site_, last_;
  Lanes lanes_;
  Summary<float> summary_;
};

inline Extent extent_of(const SummarizeMembers& op) {
  const Index terms = op.shape.band + 1;
  return {op.shape.states(), op.sequences, terms * (op.members + terms)};
}

template <class Lanes>
DDF_HD void apply(const SummarizeMembers& op, Index site, const Lanes& lanes) {
  SiteSummary<Lanes>(op, static_cast<int>(site), lanes).run();
}

/// Each row of these operations is a site, which also copies some of the logits and forecasts.
inline Extent extent_of(const CorrectSummary& op) { return {op.shape.states(), op.sequences}; }
inline Extent extent_of(const CorrectSummaryBackward& op) {
  return {op.shape.states(), op.sequences};
}

template <class Lanes>
DDF_HD void pass_unchanged(const Head<const float>& from, const Head<float>& to, int site,
                           const Lanes& lanes) {
  const MixtureShape& shape = from.shape;
  const auto copy = [&](const float* source, float* target) {
    lanes.each([&](int l) { target[l] = source[l]; });
  };
  if (site < shape.cells) copy(from.logit(0, site), to.logit(0, site));
  for (int j = site; j < shape.observed(); j += shape.states())
    copy(from.forecast(j), to.forecast(j));
}

/// Calls visit(j, the summary's coupling, the ratio of the spreads); that is zero where unused.
template <class Lanes, class Visit>
DDF_HD void for_couplings(const Summary<const float>& summary, int i, const Lanes& lanes,
                          const Visit& visit) {
  const float* own = summary(GuideRows::kLogSpread, i);
  for (int j = 0; j < summary.shape.band; ++j) {
    float ratio[Lanes::kCount] = {};
    if (j < summary.shape.couplings(i)) {
      const float* other = summary(GuideRows::kLogSpread, summary.shape.coupled(i, j));
      lanes.each([&](int l) { ratio[l] = Lanes::exp(own[l] - other[l]); });
    }
    visit(j, summary(GuideRows::kCouplings + j, i), ratio);
  }
}

template <class Lanes>
DDF_HD void apply(const CorrectSummary& op, Index site, const Lanes& lanes) {
  const auto i = static_cast<int>(site);
  const Summary<const float> summary{op.shape, {op.summary + lanes.first, op.sequences}};
  const Head<const float> delta{op.shape, {op.corrections + lanes.first, op.sequences}};
  const Head<float> head{op.shape, {op.head + lanes.first, op.sequences}};
  pass_unchanged(delta, head, i, lanes);
  const float* trust = delta.entries[op.shape.site_entry(op.shape.head_rows(), i)];
  const float* log_spread = summary(GuideRows::kLogSpread, i);
  const float* means[] = {summary(GuideRows::kMean, i), delta.mean(0, i)};
  const float* sharpnesses[] = {summary(GuideRows::kSharpness, i), delta.sharpness(0, i)};
  float* mean = head.mean(0, i);
  float* sharpness = head.sharpness(0, i);
  lanes.each([&](int l) {
    mean[l] = means[0][l] + Lanes::exp(log_spread[l]) * means[1][l];
    sharpness[l] = (1 + trust[l]) * sharpnesses[0][l] - log_spread[l] + sharpnesses[1][l];
  });
  const Local<const float> changes = delta.couplings(0, i);
  const Local<float> couplings = head.couplings(0, i);
  for_couplings(summary, i, lanes, [&](int j, const float* coupling, const float* ratio) {
    lanes.each([&](int l) {
      couplings[j][l] =
          ((1 + trust[l]) * coupling[l] + CorrectSummary::kCouplingUnit * changes[j][l]) * ratio[l];
    });
  });
}

template <class Lanes>
DDF_HD void apply(const CorrectSummaryBackward& op, Index site, const Lanes& lanes) {
  const auto i = static_cast<int>(site);
  const Summary<const float> summary{op.shape, {op.summary + lanes.first, op.sequences}};
  const Head<const float> outer{op.shape, {op.head_gradient + lanes.first, op.sequences}};
  const Head<float> inner{op.shape, {op.correction_gradient + lanes.first, op.sequences}};
  pass_unchanged(outer, inner, i, lanes);
  float* trust = inner.entries[op.shape.site_entry(op.shape.head_rows(), i)];
  const float* log_spread = summary(GuideRows::kLogSpread, i);
  const float* sharpness = summary(GuideRows::kSharpness, i);
  const float* from[] = {outer.mean(0, i), outer.sharpness(0, i)};
  float* to[] = {inner.mean(0, i), inner.sharpness(0, i)};
  lanes.each([&](int l) {
    to[0][l] = Lanes::exp(log_spread[l]) * from[0][l];
    to[1][l] = from[1][l];
    trust[l] = sharpness[l] * from[1][l];
  });
  const Local<const float> couplings = outer.couplings(0, i);
  const Local<float> changes = inner.couplings(0, i);
  for_couplings(summary, i, lanes, [&](int j, const float* coupling, const float* ratio) {
    lanes.each([&](int l) {
      changes[j][l] = CorrectSummary::kCouplingUnit * ratio[l] * couplings[j][l];
      trust[l] += coupling[l] * ratio[l] * couplings[j][l];
    });
  });
}

}  // namespace ddf::elementwise
