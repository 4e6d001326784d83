#include "host/methods/mixture/sequence_pool.hpp"

#include <cmath>

#include "host/methods/mixture/forcings.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/plan.hpp"

namespace ddf {
namespace {

Index sequences_in_pool(const Config& config) {
  return Plan(config).pool_size(config.settings.train.batch);
}

}  // namespace

MixturePool::MixturePool(Backend& backend, const TrainedModel& model)
    : backend_(backend),
      model_(model),
      problem_(with_time_count(model.config.problem, trained_times(model.config))),
      simulator_(backend, problem_, problem_.prior, sequences_in_pool(model.config),
                 training_stepping(model.config, model.config.settings.train.substeps),
                 pool_sharing(sequences_in_pool(model.config))) {}

// The forcings change with the pool only where inputs are drawn.
void MixturePool::fill_forcings() {
  if (forcing_rows(problem_) == 0 || (forcings_.size() > 0 && problem_.inputs.in_rows() == 0))
    return;
  std::vector<float> values;
  for (int k = 0; k < problem_.time.count; ++k) {
    std::vector<std::vector<float>> groups;
    for (const InputPath& path : simulator_.paths()) {
      groups.push_back(forcings_across(problem_, model_.climatology.forcings, path,
                                       problem_.time.time(k), problem_.time.time(k + 1)));
    }
    append_forcings(values, groups, cells_, simulator_.count());
  }
  forcings_.reserve(std::ssize(values));
  forcings_.upload(values);
}

void MixturePool::fill(std::uint32_t generation) {
  if (std::exchange(generation_, generation) == generation) return;
  const Phase phase(backend_, "pools");
  simulator_.restart({{model_.config.settings.seed.value, Purpose::kPoolNoise, generation},
                      Purpose::kPoolPrior,
                      Purpose::kPoolObservation});
  fill_forcings();
  const Stack<float> pool{data_.data(), rows() * simulator_.count()};
  for (int time = 0; time < problem_.time.count; ++time) {
    simulator_.advance();
    simulator_.look_ahead(0, states_.data());
    backend_.run(GatherRows{order_.size(), 1, simulator_.count(), order_.data(), states_.data(),
                            pool[time]});
    simulator_.observe(pool[time] + simulator_.states().size());
  }
}

Operations MixturePool::draw(const Draws& choice, const Draws& missing, const Drawn& drawn) const {
  const int times = problem_.time.count;
  Operations list{DrawColumns{times * rows(), simulator_.count(), data_.data(), drawn.count, choice,
                              drawn.data}};
  if (const int forcings = forcing_rows(problem_); forcings > 0) {
    list.emplace_back(DrawColumns{times * forcings * cells_, simulator_.count(), forcings_.data(),
                                  drawn.count, choice, drawn.forcings});
  }
  if (const double share = model_.config.own<MixtureSettings>().missing; share > 0) {
    list.emplace_back(
        DropObservations{times,
                         problem_.observed(),
                         drawn.count,
                         static_cast<float>(std::sqrt(share)),
                         missing,
                         {drawn.data + problem_.states() * drawn.count, rows() * drawn.count}});
  }
  return list;
}

}  // namespace ddf
