#include "host/methods/mixture/sequence_pool.hpp"

#include <cmath>
#include <utility>
#include <vector>

#include "host/methods/mixture/forcings.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/plan.hpp"

namespace ddf {
namespace {

Index sequences_in_pool(const Config& config) {
  return Plan(config).pool_size(config.settings.train.batch);
}

}  // namespace

MixtureDraws::MixtureDraws(Backend& backend, const TrainedModel& model, int cells)
    : backend_(backend),
      model_(model),
      problem_(trained_problem(model.config)),
      cells_(cells),
      simulator_(backend, problem_, problem_.prior, sequences_in_pool(model.config),
                 training_stepping(model.config, model.config.settings.train.substeps),
                 pool_sharing(sequences_in_pool(model.config))),
      data_(backend, problem_.time.count * (rows() * simulator_.count())),
      forcings_(backend, 0) {}

// They change with the pool only where inputs are drawn.
void MixtureDraws::fill_forcings() {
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

void MixtureDraws::fill(std::uint32_t generation) {
  if (std::exchange(generation_, generation) == generation) return;
  const Phase phase(backend_, "pools");
  simulator_.restart({{model_.config.settings.seed.value, Purpose::kPoolNoise, generation},
                      Purpose::kPoolPrior,
                      Purpose::kPoolObservation});
  fill_forcings();
  const Stack<float> pool{data_.data(), rows() * simulator_.count()};
  for (int time = 0; time < problem_.time.count; ++time) {
    simulator_.advance();
    simulator_.look_ahead(0, pool[time]);
    simulator_.observe(pool[time] + simulator_.states().size());
  }
}

Operations MixtureDraws::draw(const Draws& choice, const Draws& losses, const Drawn& drawn) const {
  const int times = problem_.time.count;
  Operations list{DrawColumns{times * rows(), simulator_.count(), data_.data(), drawn.count, choice,
                              drawn.data}};
  if (const int forcings = forcing_rows(problem_); forcings > 0) {
    list.emplace_back(DrawColumns{times * forcings * cells_, simulator_.count(), forcings_.data(),
                                  drawn.count, choice, drawn.forcings});
  }
  if (const double missing = model_.config.settings.train.missing; missing > 0) {
    list.emplace_back(
        DropObservations{times,
                         problem_.observed(),
                         drawn.count,
                         static_cast<float>(std::sqrt(missing)),
                         losses,
                         {drawn.data + problem_.states() * drawn.count, rows() * drawn.count}});
  }
  return list;
}

}  // namespace ddf
