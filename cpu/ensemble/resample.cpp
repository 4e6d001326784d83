// Choosing columns and copying them.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "cpu/runtime/kernels.hpp"

namespace ddf::cpu {
namespace {

constexpr Index kPiece = 4096;

void gather(const GatherColumns& op, Range range) {
  for (Index r = 0; r < op.rows; ++r) {
    const float* source = op.source + r * op.source_size;
    float* gathered = op.gathered + r * op.count;
    for (Index j = range.first; j < range.end(); ++j) gathered[j] = source[op.columns[j]];
  }
}

void search_ancestors(const Resample& op, const double* cumulative, Range range) {
  const Index last = op.samples - 1;
  for (Index j = range.first; j < range.end(); ++j) {
    const double threshold = resampling_position(op, j) * cumulative[last];
    op.ancestors[j] = static_cast<std::int32_t>(
        std::upper_bound(cumulative, cumulative + last, threshold) - cumulative);
  }
}

/// How many of the systematic positions lie below a cumulative weight.
Index positions_below(const Resample& op, double weight, double total, double per_weight) {
  constexpr double kDoubt = 1e-6;
  const double reach = weight * per_weight + (1 - op.offset);
  auto count = static_cast<Index>(reach + kDoubt);
  if (count == static_cast<Index>(reach - kDoubt)) return count;
  // So near a position, only the comparison that a search makes can tell.
  count = std::min(count, op.count);
  while (count > 0 && resampling_position(op, count - 1) * total >= weight) --count;
  return count;
}

/// Turns marks of where each sample's offspring begin into ancestors. A walk along the weights
/// would instead mispredict a branch at nearly every sample.
void fill_between_marks(const std::int32_t* marks, Index count, std::int32_t first,
                        std::int32_t* ancestors) {
  std::int32_t ancestor = 0;
  for (Index j = 0; j < count; ++j) {
    ancestor = std::max(ancestor, marks[j]);
    ancestors[j] = first + ancestor;
  }
}

/// Takes the operation by value: stores to the marks then cannot alias its fields.
void mark_ancestors(const Resample op, const double* cumulative, Scratch& scratch) {
  const double total = cumulative[op.samples - 1];
  const double per_weight = static_cast<double>(op.count) / total;
  auto* marks = scratch.take_zeroed<std::int32_t>(op.count + 1);
  for (Index s = 1; s < op.samples && std::isnormal(total); ++s)
    marks[positions_below(op, cumulative[s - 1], total, per_weight)] = static_cast<std::int32_t>(s);
  fill_between_marks(marks, op.count, 0, op.ancestors);
}

}  // namespace

void execute(const Resample& op, Workers& workers) {
  auto* cumulative = workers.common().take<double>(op.samples);
  double sum = 0;
  for (Index s = 0; s < op.samples; ++s) {
    sum += op.weights[s];
    cumulative[s] = sum;
  }
  if (op.scheme == Resampling::kSystematic) {
    mark_ancestors(op, cumulative, workers.common());
    return;
  }
  workers.for_ranges(op.count, kPiece, [&](Range range, Scratch& /*scratch*/) {
    search_ancestors(op, cumulative, range);
  });
}

void execute(const ResampleGroups& op, Workers& workers) {
  const Index size = op.size();
  workers.for_each(op.weighed.batch.groups, [&](Index group, Scratch& scratch) {
    std::int32_t* ancestors = op.ancestors + group * size;
    const auto first = static_cast<std::int32_t>(group * size);
    if (!op.resamples(group)) {
      std::iota(ancestors, ancestors + size, first);
      return;
    }
    std::fill_n(op.weighed.energies + first, size, std::log(static_cast<float>(size)));
    const float* weights = op.weighed.weights + first;
    const double inverse = 1 / std::accumulate(weights, weights + size, 0.0);
    const double offset = op.offset(group);
    auto* marks = scratch.take_zeroed<std::int32_t>(size + 1);
    double sum = 0;
    for (Index s = 1; s < size; ++s) {
      sum += weights[s - 1];
      marks[op.offspring(sum * inverse, offset)] = static_cast<std::int32_t>(s);
    }
    fill_between_marks(marks, size, first, ancestors);
  });
}

void execute(const GatherColumns& op, Workers& workers) {
  workers.for_ranges(op.count, kPiece,
                     [&](Range range, Scratch& /*scratch*/) { gather(op, range); });
}

void execute(const DrawColumns& op, Workers& workers) {
  const Stream stream = op.draws.now();
  auto* columns = workers.common().take<std::int32_t>(op.count);
  const GatherColumns copy{op.rows, op.pool_size, op.pool, op.count, columns, op.drawn};
  workers.for_ranges(op.count, 32, [&](Range range, Scratch& /*scratch*/) {
    for (Index j = range.first; j < range.end(); ++j) {
      columns[j] = static_cast<std::int32_t>(to_index(stream.words(j, 0).x, op.pool_size));
    }
    gather(copy, range);
  });
}

}  // namespace ddf::cpu
