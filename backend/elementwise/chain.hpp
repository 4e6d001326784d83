// The chain filter's conditional densities: their energies, gradients and draws.
#pragma once

#include <cmath>

#include "backend/elementwise/rows.hpp"

namespace ddf::elementwise {

/// One site's conditional in each lane.
template <class Lanes>
class Conditional {
 public:
  DDF_HD Conditional(const Conditionals& all, Index site, const Lanes& lanes)
      : components_(all.components),
        head_{all.head + site * all.batch.samples() + lanes.first,
              all.sites * all.batch.samples()} {
    const GroupsOf groups(all.batch, lanes);
    const Local<const float> earlier{all.predecessors + (head_.values - all.head), head_.pitch};
    float sum[Lanes::kCount] = {};
    for (int slot = 0; slot < all.slots; ++slot) {
      float coefficient[Lanes::kCount];
      groups.load(all.coefficients + (Index{slot} * all.sites + site) * all.batch.groups,
                  coefficient);
      lanes.each([&](int l) { sum[l] += coefficient[l] * earlier[slot][l]; });
    }
    groups.load(all.log_widths + site * all.batch.groups, log_width_);
    lanes.each([&](int l) {
      linear_[l] = sum[l];
      width_[l] = Lanes::exp(log_width_[l]);
    });
  }

  DDF_HD float width(int l) const { return width_[l]; }
  DDF_HD float mean(int c, int l) const { return width_[l] * head_[c][l] - linear_[l]; }
  DDF_HD float log_deviation(int c, int l) const { return log_width_[l] + clamped(c, l); }
  DDF_HD bool is_clamped(int c, int l) const { return clamped(c, l) != head_[components_ + c][l]; }
  DDF_HD float logit(int c, int l) const { return head_[2 * components_ + c][l]; }

  /// Writes the components' weights, and log Σ exp(logit).
  DDF_HD void weigh(Local<float> weights, float* log_sum) const {
    for (int c = 0; c < components_; ++c) Lanes::each([&](int l) { weights[c][l] = logit(c, l); });
    normalize(weights, log_sum);
  }

  /// Turns each component's logarithm into its share, and writes the logarithm of their sum.
  DDF_HD void normalize(Local<float> logs, float* log_sum) const {
    float sum[Lanes::kCount] = {};
    Lanes::each([&](int l) { log_sum[l] = logs[0][l]; });
    if (components_ == 1) {
      Lanes::each([&](int l) { logs[0][l] = 1; });
      return;
    }
    for (int c = 1; c < components_; ++c)
      Lanes::each([&](int l) { log_sum[l] = logs[c][l] > log_sum[l] ? logs[c][l] : log_sum[l]; });
    for (int c = 0; c < components_; ++c) {
      // The floor keeps what is multiplied by a share clear of the subnormals.
      Lanes::each(
          [&](int l) { sum[l] += logs[c][l] = Lanes::exp(within(logs[c][l] - log_sum[l], 30)); });
    }
    for (int c = 0; c < components_; ++c) Lanes::each([&](int l) { logs[c][l] /= sum[l]; });
    Lanes::each([&](int l) { log_sum[l] += Lanes::log(sum[l]); });
  }

 private:
  DDF_HD float clamped(int c, int l) const {
    return within(head_[components_ + c][l], Conditionals::kLeastLogDeviation,
                  Conditionals::kMostLogDeviation);
  }

  int components_;
  Local<const float> head_;
  float linear_[Lanes::kCount], width_[Lanes::kCount], log_width_[Lanes::kCount];
};

inline Extent extent_of(const ChainEnergy& op) {
  const Conditionals& all = op.conditionals;
  return {all.sites, all.batch.samples(), Index{4} * all.components};
}

template <class Lanes>
DDF_HD void apply(const ChainEnergy& op, Index site, const Lanes& lanes) {
  const Conditionals& all = op.conditionals;
  const int count = all.components;
  const Index at = site * all.batch.samples() + lanes.first;
  const Conditional given(all, site, lanes);
  const Local<float> weights = lanes.floats;
  const Local<float> shares = weights.from(count);
  const Local<float> sharpness = shares.from(count);
  const Local<float> distance = sharpness.from(count);
  for (int c = 0; c < count; ++c) {
    lanes.each([&](int l) {
      sharpness[c][l] = Lanes::exp(-given.log_deviation(c, l));
      distance[c][l] = within((op.points[at + l] - given.mean(c, l)) * sharpness[c][l],
                              Conditionals::kMostDeviations);
      shares[c][l] =
          given.logit(c, l) - given.log_deviation(c, l) - 0.5F * distance[c][l] * distance[c][l];
    });
  }
  float log_weights[Lanes::kCount];
  float log_density[Lanes::kCount];
  given.weigh(weights, log_weights);
  given.normalize(shares, log_density);

  if (op.outer == nullptr) {
    float scale[Lanes::kCount];
    GroupsOf(all.batch, lanes).load(op.scales + site * all.batch.groups, scale);
    lanes.each([&](int l) {
      op.output[at + l] = log_weights[l] - log_density[l] + kHalfLogTwoPi - Lanes::log(scale[l]);
    });
    return;
  }
  const Local<float> gradient{op.head_gradient + at, all.sites * all.batch.samples()};
  const float* outer = op.outer + lanes.first;
  float slope[Lanes::kCount] = {};
  for (int c = 0; c < count; ++c) {
    lanes.each([&](int l) {
      const float share = outer[l] * shares[c][l];
      const float pull = share * distance[c][l] * sharpness[c][l];
      const float widening = share * (1 - distance[c][l] * distance[c][l]);
      slope[l] += pull;
      gradient[c][l] = -pull * given.width(l);
      gradient[count + c][l] = given.is_clamped(c, l) ? 0 : widening;
      gradient[2 * count + c][l] = outer[l] * weights[c][l] - share;
    });
  }
  lanes.each([&](int l) { op.output[at + l] = slope[l]; });
}

/// Loads the normal number and the uniform one of each lane.
template <class Lanes>
DDF_HD void load_antithetic(const ChainDraw& op, const Lanes& lanes, float* normal, float* unit) {
  constexpr int kPairs = (Lanes::kCount + 1) / 2;
  const Local<const float> given{op.normals + lanes.first / 2, op.conditionals.batch.samples() / 2};
  float units[kPairs];
  for (int k = 0; k < kPairs; ++k)
    units[k] = Lanes::exp(-0.5F * (given[1][k] * given[1][k] + given[2][k] * given[2][k]));
  for (int l = 0; l < Lanes::kCount; ++l) {
    // A block of several lanes starts at an even sample.
    const bool mirrored = (Lanes::kCount == 1 ? lanes.first : l) % 2 == 1;
    normal[l] = mirrored ? -given[0][l / 2] : given[0][l / 2];
    unit[l] = mirrored ? 1 - units[l / 2] : units[l / 2];
  }
}

/// Conditions each component on the sensor. It writes each component's draw and share, and the
/// logarithm of the sum that the shares were divided by.
template <class Lanes>
DDF_HD void draw_observed(const ChainDraw& op, const Lanes& lanes, const Conditional<Lanes>& given,
                          const float* normal, Local<float> candidates, Local<float> shares,
                          float* log_integral) {
  const Conditionals& all = op.conditionals;
  const GroupsOf groups(all.batch, lanes);
  float precision[Lanes::kCount];
  float centre[Lanes::kCount];
  groups.load(op.sensor, precision);
  groups.load(op.sensor + all.batch.groups, centre);
  for (int c = 0; c < all.components; ++c) {
    lanes.each([&](int l) {
      const float deviation = Lanes::exp(given.log_deviation(c, l));
      const float ratio = precision[l] * deviation * deviation;
      const float left = 1 / (1 + ratio);  // of the variance
      const float gap = centre[l] - given.mean(c, l);
      shares[c][l] =
          given.logit(c, l) + 0.5F * (Lanes::log(left) - precision[l] * left * gap * gap);
      candidates[c][l] =
          given.mean(c, l) + ratio * left * gap + deviation * std::sqrt(left) * normal[l];
    });
  }
  given.normalize(shares, log_integral);
}

inline Extent extent_of(const ChainDraw& op) {
  return {1, op.conditionals.batch.samples(), Index{2} * op.conditionals.components};
}

template <class Lanes>
DDF_HD void apply(const ChainDraw& op, Index /*row*/, const Lanes& lanes) {
  const Conditionals& all = op.conditionals;
  const Conditional given(all, 0, lanes);
  const Local<float> shares = lanes.floats;
  const Local<float> candidates = shares.from(all.components);
  float normal[Lanes::kCount];
  float unit[Lanes::kCount];
  float log_weights[Lanes::kCount];
  load_antithetic(op, lanes, normal, unit);
  given.weigh(shares, log_weights);
  float* energies = op.energies + lanes.first;
  if (op.sensor == nullptr) {
    for (int c = 0; c < all.components; ++c) {
      lanes.each([&](int l) {
        candidates[c][l] = given.mean(c, l) + Lanes::exp(given.log_deviation(c, l)) * normal[l];
      });
    }
  } else {
    float log_integral[Lanes::kCount];
    draw_observed(op, lanes, given, normal, candidates, shares, log_integral);
    lanes.each([&](int l) { energies[l] += log_weights[l] - log_integral[l]; });
  }

  float point[Lanes::kCount];
  lanes.each([&](int l) { point[l] = candidates[0][l]; });
  for (int c = 1; c < all.components; ++c) {
    lanes.each([&](int l) {
      unit[l] -= shares[c - 1][l];
      point[l] = unit[l] >= 0 ? candidates[c][l] : point[l];
    });
  }
  lanes.each([&](int l) { op.points[lanes.first + l] = point[l]; });
}

inline Extent extent_of(const TraceAncestors& op) {
  return {ceil_div(op.sites, op.block), op.samples};
}

template <class Lanes>
DDF_HD void apply(const TraceAncestors& op, Index block, const Lanes& lanes) {
  const Index first = block * op.block;
  const Index end = first + op.block;
  std::int32_t particle[Lanes::kCount];
  lanes.each([&](int l) { particle[l] = static_cast<std::int32_t>(lanes.first) + l; });
  for (Index step = (end + op.lag < op.sites ? end + op.lag : op.sites) - 1; step >= first;
       --step) {
    lanes.each([&](int l) { particle[l] = op.ancestors[step * op.samples + particle[l]]; });
    if (step >= end) continue;
    const Index row = op.order[step] * op.samples;
    lanes.each([&](int l) { op.paths[row + lanes.first + l] = op.drawn[row + particle[l]]; });
  }
}

}  // namespace ddf::elementwise
