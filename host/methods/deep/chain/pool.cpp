#include "host/methods/deep/chain/pool.hpp"

#include "core/base/layout.hpp"
#include "core/base/statistics.hpp"

namespace ddf {
namespace {

/// Copies [rows][count] into consecutive records of `length`, from their start on.
void store_by_sequence(std::span<const float> values, Index count, float* records, Index length) {
  for (Index at = 0; at < std::ssize(values); ++at)
    records[at % count * length + at / count] = values[at];
}

}  // namespace

DrawRecords ChainPool::draw_sequences(Index groups, const Draws& draws, float* drawn) const {
  return {sequence_rows(), {groups, 1}, size(), 1, sequences_.data(), draws, drawn};
}

DrawRecords ChainPool::draw_starts(Batch batch, const Draws& draws, float* drawn) const {
  return {problem_.states() + 1, batch, size(), kept_, starts_.data(), draws, drawn};
}

double ChainPool::prepare(std::uint32_t generation, int interval) {
  const Phase phase(backend_, "pools");
  if (generation != generation_) interval_ = -1;
  generation_ = generation;
  while (interval_ < interval) {
    ++interval_;
    Records records = advance(interval_, interval_ == interval);
    latest_ = std::move(records.sequences);
    if (interval_ < interval) continue;
    for (std::vector<float>* part : {&latest_, &records.starts, &records.effective_sizes})
      ranks_.sum(*part);
    sequences_.upload(latest_);
    starts_.upload(records.starts);
    median_ess_ = median({records.effective_sizes.begin(), records.effective_sizes.end()});
  }
  return median_ess_;
}

// A rank fills the records of its own sequences, and leaves the others zero.
ChainPool::Records ChainPool::advance(int interval, bool with_starts) {
  Simulator& simulator = simulator_.in(*generation_);
  std::vector<float> observations;
  if (interval > 0) {
    simulator.advance();
    simulator.observe(observations_.data());
    observations = transpose_as<float>(observations_.download(), problem_.observed());
    network_.upload(finished_[interval - 1]);
  }
  Records records{std::vector<float>(sequences_.size()), std::vector<float>(starts_.size()),
                  std::vector<float>(size())};
  const Index capacity = ChainPosterior::capacity(own_.forecast_samples);
  const Share own = ranks_.share(size());
  for (Index first = own.first; own.holds(first); first += capacity) {
    const SequenceRange range{first, std::min(capacity, own.first + own.count - first)};
    posterior_.restart(range, 1 + *generation_);
    if (interval > 0) condition(interval, range, observations, records);
    store_by_sequence(posterior_.forecast(), range.count,
                      &records.sequences[first * sequence_rows()], sequence_rows());
    if (with_starts) add_starts(range, records);
  }
  return records;
}

void ChainPool::condition(int interval, SequenceRange range, const std::vector<float>& observations,
                          Records& records) {
  const Index m = problem_.observed();
  std::vector<float> summaries;
  for (Index sequence = range.first; sequence < range.first + range.count; ++sequence) {
    const auto summary = std::span(latest_).subspan(sequence * sequence_rows(), layout().rows());
    append(summaries, summary);
    if (!own_.splitting) continue;
    float* record = &records.sequences[sequence * sequence_rows()];
    std::copy_n(&observations[sequence * m], m, record + constant_row() + 1);
    std::ranges::copy(summary, record + earlier_row());
  }
  const auto own = std::span(observations).subspan(range.first * m, range.count * m);
  posterior_.condition(interval, network_.data(), transpose_as<float>(summaries, range.count),
                       std::vector<double>(own.begin(), own.end()));
}

// These draws are independent of the forecast's, which would otherwise give them away.
void ChainPool::add_starts(SequenceRange range, Records& records) {
  const int d = problem_.states();
  const Index samples = range.count * kept_;
  const auto [sums, points] = posterior_.draw(particles_, kept_, 0);
  const std::vector<float> energies = posterior_.energies(points, kept_);
  std::vector<float> values(d * samples);
  backend_.download(values.data(), points, values.size() * sizeof(float));
  for (Index s = 0; s < samples; ++s)
    values.push_back(static_cast<float>(energies[s] + sums.log_sums[s / kept_]));
  store_by_sequence(values, samples, &records.starts[range.first * kept_ * (d + 1)], d + 1);
  for (Index k = 0; k < range.count; ++k) {
    records.effective_sizes[range.first + k] = static_cast<float>(sums.effective_sizes[k]);
    if (own_.splitting)
      records.sequences[(range.first + k) * sequence_rows() + constant_row()] =
          static_cast<float>(sums.log_sums[k]);
  }
}

}  // namespace ddf
