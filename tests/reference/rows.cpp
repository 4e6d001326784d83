#include <algorithm>
#include <cmath>

#include "tests/reference/reference.hpp"

namespace ddf::reference {

void execute(const CopyWords& op) {
  for (Index k = 0; k < op.count; ++k) op.destination[k] = op.source == nullptr ? 0 : op.source[k];
}

void execute(const GatherRows& op) {
  for (Index at = 0; at < op.rows * op.columns; ++at) {
    const Index from = op.ancestors == nullptr ? at % op.columns : op.ancestors[at % op.columns];
    double sum = op.accumulate ? op.output[at] : 0;
    for (int term = 0; term < op.terms; ++term) {
      const Index row = op.table[at / op.columns * op.terms + term];
      if (row != kNoRow) sum += op.source[row * op.columns + from];
    }
    op.output[at] = static_cast<float>(sum);
  }
}

void execute(const Standardize& op) {
  for (Index at = 0; at < op.rows * op.batch.samples(); ++at) {
    const Index group = at / op.batch.group_size;
    const double shift = op.scaling.shift == nullptr ? 0 : op.scaling.shift[group];
    const double scale = op.scaling.scale == nullptr ? 1 : op.scaling.scale[group];
    double value = op.inverse ? shift + op.input[at] / scale : (op.input[at] - shift) * scale;
    if (std::isfinite(op.limit))
      value = std::isnan(value) ? 0 : std::clamp<double>(value, -op.limit, op.limit);
    op.output[at] = static_cast<float>(value);
  }
}

void execute(const Confine& op) {
  for (Index at = 0; at < op.rows * op.columns; ++at) {
    const float* ends = op.bounds + at / op.columns * 2;
    op.output[at] = std::isnan(op.input[at]) ? (ends[0] + ends[1]) / 2
                                             : std::clamp(op.input[at], ends[0], ends[1]);
  }
}

void execute(const ProductSums& op) {
  for (Index at = 0; at < op.rows * op.batch.groups; ++at) {
    const std::int32_t* rows = op.table + at / op.batch.groups * ProductSums::kFactors;
    double sum = 0;
    for (Index s = 0; s < op.batch.group_size && rows[1] != kNoRow; ++s) {
      const float* sample = op.source + at % op.batch.groups * op.batch.group_size + s;
      double product = 1;
      for (int k = 0; k < ProductSums::kFactors && rows[k] != kNoRow; ++k)
        product *= sample[rows[k] * op.batch.samples()];
      sum += product;
    }
    op.sums[at] = static_cast<float>(op.factor * sum);
  }
}

void execute(const DrawRecords& op) {
  for (Index group = 0; group < op.batch.groups; ++group) {
    const Words words = stream_of(op.draws).words(static_cast<std::uint32_t>(group), 0);
    const float* record = op.pool + to_index(words.x, op.records) * op.entries * op.rows;
    for (Index s = 0; s < op.batch.group_size; ++s) {
      const float* entry = record + (to_index(words.y, op.entries) + s) % op.entries * op.rows;
      set_column(op.drawn, op.batch.samples(), group * op.batch.group_size + s,
                 Vector(entry, entry + op.rows));
    }
  }
}

}  // namespace ddf::reference
