#include "host/training/batch_share.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/error.hpp"

namespace ddf {

BatchShare::BatchShare(const Config& config, const Ranks& ranks)
    : ranks_(ranks), config_(config), batch_(config.settings.train.batch) {
  TrainSettings& train = config_.settings.train;
  const bool grouped = !config.settings.is_recurrent();
  const Index sequences = grouped ? train.groups : batch_;
  if (sequences < ranks.count()) {
    throw InputError(fmt::format(
        "{} ranks cannot share the {} sequences of a mini-batch; start fewer, or raise {}",
        ranks.count(), sequences, grouped ? "train.groups" : "train.batch"));
  }
  per_sequence_ = batch_ / sequences;
  sequences_ = ranks.share(sequences);
  train.batch = samples();
  train.groups = sequences_.count;
}

std::vector<float> BatchShare::part_of(const std::vector<float>& whole) const {
  const Index rows = std::ssize(whole) / batch_;
  std::vector<float> part(rows * samples());
  for (Index row = 0; row < rows; ++row)
    std::copy_n(&whole[row * batch_ + first_sample()], samples(), &part[row * samples()]);
  return part;
}

std::vector<float> BatchShare::join(const std::vector<float>& part) const {
  const Index rows = std::ssize(part) / samples();
  std::vector<float> whole(rows * batch_);
  for (Index row = 0; row < rows; ++row)
    std::copy_n(&part[row * samples()], samples(), &whole[row * batch_ + first_sample()]);
  ranks_.sum(whole);
  return whole;
}

}  // namespace ddf
