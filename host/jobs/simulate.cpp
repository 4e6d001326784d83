#include "host/jobs/simulate.hpp"

#include <algorithm>
#include <utility>

#include "host/simulation/sequences.hpp"

namespace ddf {

void simulate_sequences(Backend& backend, const Config& config, Index count,
                        const Listeners& listeners, const std::function<void(Sequence)>& take) {
  constexpr Index kValuesPerBlock = Index{1} << 21;
  if (count < 1) throw InputError("cannot simulate " + std::to_string(count) + " sequences");
  const Problem& problem = config.problem;
  const Truth truth = truth_for(config, Audience::kUser, listeners.warn);
  const Index block = 1 + kValuesPerBlock / (Index{problem.time.count} *
                                             (problem.states() + problem.observed() + 8));
  for (Index first = 0; first < count; first += block) {
    listeners.throw_if_stopping();
    const SequenceRange range{first, std::min(block, count - first)};
    for (Sequence& sequence : simulate(backend, problem, truth, range)) take(std::move(sequence));
    if (listeners.tally) listeners.tally(first + range.count, count);
  }
}

}  // namespace ddf
