
#include "host/methods/deep/free/pool.hpp"

#include <algorithm>

#include "core/base/statistics.hpp"

namespace ddf {

SequencePool::SequencePool(Backend& backend, const Config& config, const Climatology& climatology)
    : problem_(config.problem),
      lead_(config.own<FreeSettings>().lead),
      simulator_(backend, config),
      posterior_(backend, config, climatology, config.own<FreeSettings>().train_samples),
      values_(backend,
              (problem_.states() + 1 + Index{problem_.time.count} * problem_.observed()) * size()) {
  values_.zero();
  if (lead_ > 0) earlier_.emplace(backend, config);
}

void SequencePool::prepare(std::uint32_t generation, int interval, int substep) {
  for (Simulator& simulator = simulator_.in(generation); simulator.interval() < interval;) {
    simulator.advance();
    simulator.observe(values_.data() + (normalizer_row() + 1) * size());
  }
  float* states = values_.data() + first_row() * size();
  if (earlier_) {
    earlier_->copy_states(generation, std::max(interval - lead_, 0), 0, states);
  } else {
    simulator_.copy_states(generation, interval, substep, states);
  }
}

void SequencePool::replay(const std::vector<float>& observations, SequenceRange range) {
  const Index m = problem_.observed();
  posterior_.restart(range, 1 + simulator_.generation());
  std::vector<double> block(range.count * m);
  for (Index age = simulator_.current().interval() - 1; age >= 0; --age) {
    for (Index j = 0; j < m; ++j) {
      const float* row = observations.data() + (age * m + j) * size() + range.first;
      for (Index s = 0; s < range.count; ++s) block[s * m + j] = row[s];
    }
    posterior_.observe(block);
  }
}

double SequencePool::normalize(const float* network, const Ranks& ranks) {
  const Index start = (normalizer_row() + 1) * size();
  const std::vector<float> observations = values_.download(start, values_.size() - start);
  std::vector<float> log_normalizers(size());
  std::vector<float> effective_sizes(size());
  const Index capacity = posterior_.capacity();
  const Share own = ranks.share(size());
  for (Index first = own.first; own.holds(first); first += capacity) {
    replay(observations, {first, std::min(capacity, own.first + own.count - first)});
    const WeightSums sums = posterior_.normalize(network, false).posterior;
    std::ranges::copy(sums.log_sums, log_normalizers.begin() + first);
    std::ranges::copy(sums.effective_sizes, effective_sizes.begin() + first);
  }
  ranks.sum(log_normalizers);
  ranks.sum(effective_sizes);
  values_.upload(log_normalizers, normalizer_row() * size());
  return median(std::vector<double>(effective_sizes.begin(), effective_sizes.end()));
}

}  // namespace ddf
