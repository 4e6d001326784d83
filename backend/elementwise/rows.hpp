// Copying, gathering, scaling and summing of rows.
#pragma once

#include <cmath>

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

/// Hands each lane what belongs to its column's group.
template <class Lanes>
class GroupsOf {
 public:
  DDF_HD GroupsOf(const Batch& batch, const Lanes& lanes)
      : first_(lanes.first / batch.group_size),
        size_(batch.group_size),
        left_((first_ + 1) * size_ - lanes.first) {}

  /// `row` has an entry for each group.
  DDF_HD void load(const float* row, float* values) const {
    const float* entry = row + first_;
    const float shared = *entry;
    Lanes::each([&](int l) { values[l] = shared; });
    for (Index next = left_; next < Lanes::kCount; next += size_) {
      const float later = *++entry;
      const auto from = static_cast<int>(next);
      Lanes::each([&](int l) { values[l] = l < from ? values[l] : later; });
    }
  }

 private:
  Index first_, size_;
  Index left_;  ///< Columns to the end of the first lane's group.
};

inline Extent extent_of(const CopyWords& op) { return {1, op.count}; }

template <class Lanes>
DDF_HD void apply(const CopyWords& op, Index /*row*/, const Lanes& lanes) {
  for (Index at = lanes.first; at < lanes.first + Lanes::kCount; ++at)
    op.destination[at] = op.source == nullptr ? 0 : op.source[at];
}

inline Extent extent_of(const GatherRows& op) { return {op.rows, op.columns}; }

template <class Lanes>
DDF_HD void apply(const GatherRows& op, Index row, const Lanes& lanes) {
  float* output = op.output + row * op.columns + lanes.first;
  float sum[Lanes::kCount] = {};
  if (op.accumulate) lanes.each([&](int l) { sum[l] = output[l]; });
  for (int term = 0; term < op.terms; ++term) {
    const std::int32_t from = op.table[row * op.terms + term];
    if (from == kNoRow) continue;
    const float* source = op.source + from * op.columns;
    if (op.ancestors == nullptr) {
      lanes.each([&](int l) { sum[l] += source[lanes.first + l]; });
    } else {
      lanes.each([&](int l) { sum[l] += source[op.ancestors[lanes.first + l]]; });
    }
  }
  lanes.each([&](int l) { output[l] = sum[l]; });
}

inline Extent extent_of(const Standardize& op) { return {op.rows, op.batch.samples()}; }

template <class Lanes>
DDF_HD void apply(const Standardize& op, Index row, const Lanes& lanes) {
  const GroupsOf groups(op.batch, lanes);
  float shift[Lanes::kCount] = {};
  float scale[Lanes::kCount];
  lanes.each([&](int l) { scale[l] = 1; });
  if (op.scaling.shift != nullptr) groups.load(op.scaling.shift + row * op.batch.groups, shift);
  if (op.scaling.scale != nullptr) groups.load(op.scaling.scale + row * op.batch.groups, scale);
  const Index at = row * op.batch.samples() + lanes.first;
  float value[Lanes::kCount];
  if (op.inverse) {
    lanes.each([&](int l) { value[l] = shift[l] + op.input[at + l] / scale[l]; });
  } else {
    lanes.each([&](int l) { value[l] = (op.input[at + l] - shift[l]) * scale[l]; });
  }
  if (std::isfinite(op.limit))
    lanes.each([&](int l) { value[l] = within(is_present(value[l]) ? value[l] : 0, op.limit); });
  lanes.each([&](int l) { op.output[at + l] = value[l]; });
}

inline Extent extent_of(const Confine& op) { return {op.rows, op.columns}; }

template <class Lanes>
DDF_HD void apply(const Confine& op, Index row, const Lanes& lanes) {
  const float lower = op.bounds[2 * row];
  const float upper = op.bounds[2 * row + 1];
  const float middle = 0.5F * (lower + upper);
  const Index at = row * op.columns + lanes.first;
  lanes.each([&](int l) {
    op.output[at + l] =
        within(is_present(op.input[at + l]) ? op.input[at + l] : middle, lower, upper);
  });
}

/// Σ term(s), in eight running sums so that it vectorises.
template <class Term>
DDF_HD float sum_of(Index count, const Term& term) {
  constexpr int kSums = 8;
  float sums[kSums] = {};
  Index s = 0;
  for (; s + kSums <= count; s += kSums) {
    for (int k = 0; k < kSums; ++k) sums[k] += term(s + k);
  }
  for (; s < count; ++s) sums[0] += term(s);
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

inline Extent extent_of(const ProductSums& op) { return {op.rows, op.batch.groups}; }

template <class Lanes>
DDF_HD void apply(const ProductSums& op, Index row, const Lanes& lanes) {
  const std::int32_t* rows = op.table + row * ProductSums::kFactors;
  const Index size = op.batch.group_size;
  for (Index group = lanes.first; group < lanes.first + Lanes::kCount; ++group) {
    const auto factor = [&](int k) {
      return op.source + (rows[k] * op.batch.groups + group) * size;
    };
    float sum = 0;
    if (rows[1] != kNoRow) {
      const float* a = factor(0);
      const float* b = factor(1);
      const float* c = rows[2] == kNoRow ? nullptr : factor(2);
      sum = c == nullptr ? sum_of(size, [&](Index s) { return a[s] * b[s]; })
                         : sum_of(size, [&](Index s) { return a[s] * b[s] * c[s]; });
    }
    op.sums[row * op.batch.groups + group] = op.factor * sum;
  }
}

/// So many rows are copied together, so that a sample's record is drawn once for all of them.
constexpr Index kRecordRun = 64;

inline Extent extent_of(const DrawRecords& op) {
  return {ceil_div(op.rows, kRecordRun), op.batch.samples()};
}

template <class Lanes>
DDF_HD void apply(const DrawRecords& op, Index run, const Lanes& lanes) {
  const Stream stream = op.draws.now();
  const Index end = smaller((run + 1) * kRecordRun, op.rows);
  for (Index sample = lanes.first; sample < lanes.first + Lanes::kCount; ++sample) {
    const Words words = stream.words(static_cast<std::uint32_t>(sample / op.batch.group_size), 0);
    const Index record = to_index(words.x, static_cast<std::uint32_t>(op.records));
    const Index first = to_index(words.y, static_cast<std::uint32_t>(op.entries));
    const Index entry = record * op.entries + (first + sample % op.batch.group_size) % op.entries;
    for (Index row = run * kRecordRun; row < end; ++row)
      op.drawn[row * op.batch.samples() + sample] = op.pool[entry * op.rows + row];
  }
}

}  // namespace ddf::elementwise
