#include "host/training/batch_share.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/error.hpp"

namespace ddf {

BatchShare::BatchShare(const Settings& settings, const Ranks& ranks)
    : ranks_(ranks), train_(settings.train), whole_(train_.batch) {
  const bool grouped = !settings.is_recurrent();
  const Index sequences = grouped ? train_.groups : whole_;
  if (sequences < ranks.count()) {
    throw InputError(fmt::format(
        "{} ranks cannot share the {} sequences of a mini-batch; start fewer, or raise {}",
        ranks.count(), sequences, grouped ? "train.groups" : "train.batch"));
  }
  const Share own = ranks.share(sequences);
  first_sequence_ = own.first;
  train_.groups = own.count;
  train_.batch = own.count * (whole_ / sequences);
}

std::vector<float> BatchShare::part_of(const std::vector<float>& whole) const {
  const Index rows = std::ssize(whole) / whole_;
  std::vector<float> part(rows * train_.batch);
  for (Index row = 0; row < rows; ++row)
    std::copy_n(&whole[row * whole_ + first_sample()], train_.batch, &part[row * train_.batch]);
  return part;
}

std::vector<float> BatchShare::join(const std::vector<float>& part) const {
  const Index rows = std::ssize(part) / train_.batch;
  std::vector<float> whole(rows * whole_);
  for (Index row = 0; row < rows; ++row)
    std::copy_n(&part[row * train_.batch], train_.batch, &whole[row * whole_ + first_sample()]);
  ranks_.sum(whole);
  return whole;
}

}  // namespace ddf
