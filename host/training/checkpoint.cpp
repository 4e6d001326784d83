#include "host/training/checkpoint.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "core/base/error.hpp"
#include "core/base/layout.hpp"
#include "host/settings/methods.hpp"
#include "host/simulation/steps.hpp"
#include "host/training/framing.hpp"
#include "host/training/model_file.hpp"

namespace ddf {
namespace {

constexpr Index kProgressSize = 7;

using Field = std::pair<const char*, std::vector<float> Checkpoint::*>;
constexpr std::array<Field, 3> kFlatFields{{{"parameters", &Checkpoint::parameters},
                                            {"first_moments", &Checkpoint::first_moments},
                                            {"second_moments", &Checkpoint::second_moments}}};

std::string prefix_of(const char* field, std::size_t group) {
  return fmt::format("training.{}.{}.", field, group);
}

std::vector<double> to_numbers(const FitProgress& progress) {
  const Patience& patience = progress.patience;
  return {1.0 * progress.id.interval,
          1.0 * progress.id.fit,
          static_cast<double>(progress.step),
          1.0 * patience.waited,
          1.0 * patience.annealed,
          std::min(patience.best, std::numeric_limits<double>::max()),
          progress.first_loss};
}

FitProgress read_progress(const ModelReader& reader, const Config& config) {
  const std::vector<double>& numbers = reader.tensor<double>("training.progress", {kProgressSize});
  const auto count = [&](std::size_t index, Index most) {
    if (numbers[index] < 0 || numbers[index] > static_cast<double>(most))
      reader.damaged("its progress is out of range");
    return static_cast<int>(numbers[index]);
  };
  const Plan plan(config);
  const TrainSettings& train = config.settings.train;
  const FitId id{count(0, plan.intervals()), count(1, plan.fits_per_interval() - 1)};
  const Index step = count(2, plan.steps(id) - 1);
  return {id,
          step,
          {train.patience, train.cycle, numbers[5], count(3, step), count(4, train.cycle)},
          numbers[6]};
}

}  // namespace

Checkpoint first_checkpoint(Backend& backend, const Config& stated) {
  const Settings& settings = stated.settings;
  if (!settings.is_trained()) {
    throw InputError(fmt::format("{} needs no training; give it to ddf filter or ddf evaluate",
                                 settings.method->name));
  }
  require_draws(*stated.problem.formulas);
  require_fit(*settings.method, stated.problem);
  const Config config = in_frame(stated, choose_frame(stated));
  const std::vector<ParameterLayout> groups = trained_layouts(config);
  Checkpoint start{
      {config, simulate_climatology(backend, with_time_count(config.problem, trained_times(config)),
                                    settings.seed,
                                    training_stepping(config, Plan(config).pool_substeps()))}};
  start.progress.patience = {settings.train.patience, settings.train.cycle};
  Stream stream{settings.seed.value, Purpose::kWeights};
  for (const ParameterLayout& group : groups) {
    append(start.parameters, initial_parameters(group, stream));
    ++stream.series;
  }
  start.first_moments.resize(start.parameters.size());
  start.second_moments.resize(start.parameters.size());
  start.frozen.resize(groups.front().count);
  start.losses.resize(Plan(config).loss_count());
  return start;
}

void save_checkpoint(const std::filesystem::path& path, const Checkpoint& checkpoint) {
  TensorFile file = to_tensors(checkpoint.model, FileKind::kCheckpoint);
  const std::vector<ParameterLayout> groups = trained_layouts(checkpoint.model.config);
  for (const auto& [name, field] : kFlatFields) {
    std::span<const float> rest = checkpoint.*field;
    for (std::size_t group = 0; group < groups.size(); ++group) {
      store_networks(file, prefix_of(name, group), groups[group], rest);
      rest = rest.subspan(groups[group].count);
    }
  }
  store_networks(file, "training.frozen.", groups.front(), checkpoint.frozen);
  file.tensors["training.squared_residuals"] = {{std::ssize(checkpoint.losses)}, checkpoint.losses};
  if (!checkpoint.carried.empty())
    file.tensors["training.carried"] = {{std::ssize(checkpoint.carried)}, checkpoint.carried};
  file.tensors["training.progress"] = {{kProgressSize}, to_numbers(checkpoint.progress)};
  write_safetensors(path, file);
}

Checkpoint load_checkpoint(const std::filesystem::path& path, const Config& asked) {
  const ModelReader reader(path, FileKind::kCheckpoint);
  const Config stored = reader.config();
  const Config config = resumed(stored, asked);
  if (const auto difference = first_difference(stored, config, shapes_training)) {
    throw InputError(fmt::format("the checkpoint {} was made with other settings: {}",
                                 path.string(), *difference));
  }
  const FitProgress progress = read_progress(reader, config);
  Checkpoint checkpoint{reader.model(config, progress.id.interval), progress};
  const std::vector<ParameterLayout> groups = trained_layouts(config);
  for (const auto& [name, field] : kFlatFields) {
    for (std::size_t group = 0; group < groups.size(); ++group) {
      append(checkpoint.*field, reader.networks(prefix_of(name, group), groups[group]));
    }
  }
  checkpoint.frozen = reader.networks("training.frozen.", groups.front());
  checkpoint.losses =
      reader.tensor<float>("training.squared_residuals", {Plan(config).loss_count()});
  if (reader.has("training.carried"))
    checkpoint.carried = reader.tensor<float>("training.carried", {-1});
  return checkpoint;
}

}  // namespace ddf
