#include <fmt/core.h>

#include <map>
#include <memory>

#include "bench/gpu/entrants.hpp"
#include "bench/our_step.hpp"
#include "host/methods/deep/chain/architecture.hpp"
#include "host/methods/mixture/network.hpp"

namespace ddf::bench::gpu {
namespace {

void describe(TensorFile& file, const std::map<std::string, double>& numbers) {
  for (const auto& [name, value] : numbers) file.metadata[name] = fmt::format("{}", value);
}

void add_spreads(TensorFile& file, const std::string& name, const Spreads& spreads, Index width) {
  const std::vector<Index> shape{std::ssize(spreads.mean) / width, width};
  file.tensors["data." + name + "_mean"] = {shape, spreads.mean};
  file.tensors["data." + name + "_sd"] = {shape, spreads.sd};
}

void describe_free(TensorFile& file, const peer::StepInput& input) {
  const Problem& problem = input.model.config.problem;
  add_spreads(file, "state", input.model.climatology.paths, problem.states());
  add_spreads(file, "observation", input.model.climatology.observations, problem.observed());
  describe(file, {{"interval", input.interval}, {"variance", problem.noise(0, 0)}});
}

void describe_chain(TensorFile& file, const Config& config) {
  const ChainGraph graph = chain_graph(config, false);
  const auto add_table = [&](const std::string& name, const std::vector<std::int32_t>& rows) {
    file.tensors["data." + name] = {{std::ssize(rows) / graph.sites, graph.sites},
                                    std::vector<double>(rows.begin(), rows.end())};
  };
  add_table("encoder_rows", encoder_table(graph));
  add_table("predecessors", graph.predecessors);
  add_table("neighbours", graph.neighbours);
  const SummaryLayout layout{graph.sites, graph.slots, config.settings.train.substeps};
  describe(file,
           {{"regression_row", layout.regression()}, {"substep_row", layout.substep_means(0)}});
}

void describe_mixture(TensorFile& file, const TrainedModel& model) {
  const MixtureShape shape = mixture_architecture(model.config).shape;
  const auto& own = model.config.own<MixtureSettings>();
  add_spreads(file, "pooled", pooled_spreads(model.climatology, shape),
              shape.states() + shape.observed());
  describe(file, {{"cells", shape.cells},
                  {"components", shape.components},
                  {"band", shape.band},
                  {"reach", own.reach},
                  {"depth", own.depth},
                  {"missing", own.missing}});
}

/// The weights and the batch, with the sizes that the peers cannot read off them.
TensorFile described(const peer::StepInput& input) {
  const Config& config = input.model.config;
  const TrainSettings& train = config.settings.train;
  TensorFile file = input.arrays;
  describe(file, {{"states", config.problem.states()},
                  {"observed", config.problem.observed()},
                  {"substep", config.problem.time.step / train.substeps},
                  {"rate", train.rate},
                  {"clip", train.clip}});
  if (config.settings.is_recurrent()) {
    describe_mixture(file, input.model);
  } else if (config.settings.own.type() == typeid(ChainSettings)) {
    describe_chain(file, config);
  } else {
    describe_free(file, input);
  }
  return file;
}

/// Members are destroyed from the last, so the step goes before its back end.
struct Stepper {
  Stepper(const Device& device, const Config& config)
      : backend(device.make_backend(device.threads)), step(*backend, config) {}

  std::unique_ptr<Backend> backend;
  Buffer<float> flag{*backend, std::vector{0.F}};
  OurStep step;
};

}  // namespace

Entrant training_entrant(const Device& device, const Config& config) {
  const auto own = std::make_shared<Stepper>(device, config);
  auto [loss, answers] = own->step.answer();
  answers.tensors["loss"] = {{1}, std::vector{loss}};
  return {[own] { own->step.take(); }, [own] { own->flag.download(); }, std::move(answers),
          [inputs = described(own->step.input())] { return inputs; }};
}

}  // namespace ddf::bench::gpu
