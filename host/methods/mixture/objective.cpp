#include <array>
#include <cmath>

#include <optional>
#include <vector>
#include "host/methods/mixture/filter.hpp"
#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/network.hpp"
#include "host/methods/mixture/smoother_fit.hpp"
#include "host/networks/scalings.hpp"
#include "host/simulation/simulator.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/objective.hpp"

namespace ddf {
namespace {

/// Pool and mini-batch are [times][states + observed][sequences].
class MixtureObjective final : public Objective {
 public:
  MixtureObjective(Backend& backend, const TrainedModel& model, const FitBuffers& buffers,
                   const Ranks& ranks)
      : Objective(model, buffers, ranks),
        backend_(backend),
        architecture_(mixture_architecture(config())),
        scalings_(backend, pooled_spreads(climatology(), architecture_.shape), rows(),
                  std::array{0.0}),
        simulator_(backend, problem(), problem().prior, pool_size(),
                   training_stepping(config(), train().substeps), pool_sharing(pool_size())),
        pool_(backend, times() * (rows() * simulator_.count())),
        drawn_(backend, times() * (rows() * train().batch)),
        forcing_pool_(backend, 0),
        pass_(backend, architecture_, buffers.parameters, {train().batch, times()}),
        head_gradients_(backend, pass_.heads().size()) {}

  Operations prepare(const Segment& segment) override {
    fill_pool(segment.generation);
    const int d = problem().states();
    const Stack<float> observations{drawn_.data() + d * train().batch, rows() * train().batch};
    Operations list{DrawColumns{times() * rows(), simulator_.count(), pool_.data(), train().batch,
                                draws(segment, Purpose::kBatchSequences), drawn_.data()}};
    if (architecture_.forcing.inputs > 0) {
      list.emplace_back(
          DrawColumns{times() * architecture_.forcing.inputs * architecture_.shape.cells,
                      simulator_.count(), forcing_pool_.data(), train().batch,
                      draws(segment, Purpose::kBatchSequences), pass_.forcings().data()});
    }
    if (train().missing > 0) {
      list.emplace_back(DropObservations{times(), problem().observed(), train().batch,
                                         static_cast<float>(std::sqrt(train().missing)),
                                         draws(segment, Purpose::kMissing), observations});
    }
    const Standardization scaling = scalings_.from(0);
    pass_.forward_all(list, observations, {scaling.shift + d, scaling.scale + d});
    if (segment.id.fit > 0) {
      if (!smoother_) smoother_.emplace(backend_, config(), buffers(), train().batch);
      smoother_->add_step(list, pass_, drawn_.data(), scaling);
      return list;
    }
    list.emplace_back(MixtureLoss{architecture_.shape, times(), train().batch, pass_.heads().data(),
                                  drawn_.data(), scaling, head_gradients_.data(),
                                  buffers().losses});
    pass_.backward(list, head_gradients_.data(), buffers().gradient);
    return list;
  }

  // Roughly the prediction's width along one coordinate, in unconditional deviations.
  double shown(double mean_loss) const override { return std::exp(mean_loss); }

 private:
  int times() const { return problem().time.count; }
  int rows() const { return problem().states() + problem().observed(); }

  Index pool_size() const { return Plan(config()).pool_size(config().settings.train.batch); }

  /// They change with the pool only where inputs are drawn.
  void fill_forcings() {
    if (architecture_.forcing.inputs == 0 ||
        (forcing_pool_.size() > 0 && problem().inputs.in_rows() == 0))
      return;
    std::vector<float> values;
    for (int k = 0; k < times(); ++k) {
      std::vector<std::vector<float>> groups;
      for (const InputPath& path : simulator_.paths()) {
        groups.push_back(forcings_across(problem(), climatology().forcings, path,
                                         problem().time.time(k), problem().time.time(k + 1)));
      }
      append_forcings(values, groups, architecture_.shape.cells, simulator_.count());
    }
    forcing_pool_.reserve(std::ssize(values));
    forcing_pool_.upload(values);
  }

  void fill_pool(std::uint32_t generation) {
    const Phase phase(backend_, "pools");
    simulator_.restart({{config().settings.seed.value, Purpose::kPoolNoise, generation},
                        Purpose::kPoolPrior,
                        Purpose::kPoolObservation});
    fill_forcings();
    const Stack<float> pool{pool_.data(), rows() * simulator_.count()};
    for (int time = 0; time < times(); ++time) {
      simulator_.advance();
      simulator_.look_ahead(0, pool[time]);
      simulator_.observe(pool[time] + simulator_.states().size());
    }
  }

  Backend& backend_;
  MixtureArchitecture architecture_;
  Scalings scalings_;
  Simulator simulator_;
  Buffer<float> pool_, drawn_, forcing_pool_;
  MixturePass pass_;
  Buffer<float> head_gradients_;
  std::optional<SmootherFit> smoother_;
};

}  // namespace

std::unique_ptr<Objective> make_mixture_objective(Backend& backend, const TrainedModel& model,
                                                  const FitBuffers& buffers, const Warn& /*warn*/,
                                                  const Ranks& ranks) {
  return std::make_unique<MixtureObjective>(backend, model, buffers, ranks);
}

}  // namespace ddf
