// Choosing columns and copying them.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "cpu/kernels.hpp"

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

void find_ancestors(const Resample& op, const double* cumulative, Range range) {
  const Index last = op.samples - 1;
  Index ancestor = 0;
  for (Index j = range.first; j < range.end(); ++j) {
    const double threshold = resampling_position(op, j) * cumulative[last];
    if (op.scheme == Resampling::kSystematic && j > range.first) {
      while (ancestor < last && cumulative[ancestor] <= threshold) ++ancestor;  // positions ascend
    } else {
      ancestor = std::upper_bound(cumulative, cumulative + last, threshold) - cumulative;
    }
    op.ancestors[j] = static_cast<std::int32_t>(ancestor);
  }
}

}  // namespace

void execute(const Resample& op, Workers& workers) {
  auto* cumulative = workers.common().take<double>(op.samples);
  double sum = 0;
  for (Index s = 0; s < op.samples; ++s) {
    sum += op.weights[s];
    cumulative[s] = sum;
  }
  workers.for_ranges(op.count, kPiece, [&](Range range, Scratch& /*scratch*/) {
    find_ancestors(op, cumulative, range);
  });
}

// A walk along the weights would mispredict a branch at nearly every sample. So each sample only
// marks where its offspring begin, and a running maximum fills in the rest.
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
    std::int32_t ancestor = 0;
    for (Index j = 0; j < size; ++j) {
      ancestor = std::max(ancestor, marks[j]);
      ancestors[j] = first + ancestor;
    }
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
