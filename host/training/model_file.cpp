#include "host/training/model_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/base/error.hpp"
#include "core/base/layout.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/training/framing.hpp"

namespace ddf {
namespace {

constexpr int kFormatVersion = 3;
constexpr Index kLossColumns = 5;

std::string format_name(FileKind kind) {
  return kind == FileKind::kModel ? "ddf-model" : "ddf-checkpoint";
}

std::string interval_prefix(std::size_t interval) { return fmt::format("interval.{}.", interval); }

std::string part_as_toml(const Document& document, bool problem) {
  Document part;
  for (const Entry& entry : document.entries()) {
    if (is_problem_key(entry.key) == problem) part.set(entry);
  }
  return to_toml(part);
}

/// Calls visit(name, shape, values) for each of the climatology's tensors but the jumps.
template <class Arrays, class Visit>
void visit_climatology(const Config& config, Arrays& climatology, const Visit& visit) {
  const Problem& problem = config.problem;
  const std::vector<Index> states{trained_times(config) + 1, problem.states()};
  const auto visit_both = [&](const std::string& prefix, const std::vector<Index>& shape,
                              auto& spreads) {
    visit(prefix + "mean", shape, spreads.mean);
    visit(prefix + "sd", shape, spreads.sd);
  };
  visit_both("survey.paths.", states, climatology.paths);
  visit_both("survey.signal.", states, climatology.signal);
  visit_both("survey.observations.", {trained_times(config), problem.observed()},
             climatology.observations);
  visit("survey.signal.lower", states, climatology.lower);
  visit("survey.signal.upper", states, climatology.upper);
  if (const int forcings = problem.formulas->forcings.outputs; forcings > 0)
    visit_both("survey.forcings.", {forcings}, climatology.forcings);
}

void store_problem_tensors(TensorFile& file, const Problem& problem) {
  if (const auto& table = problem.inputs.table) {
    file.tensors["inputs.times"] = {{std::ssize(table->times)}, table->times};
    file.tensors["inputs.values"] = {{std::ssize(table->times), static_cast<Index>(table->width)},
                                     table->values};
  }
  if (problem.frame().is_identity()) return;
  for (const auto& [name, axes] : {std::pair{"frame.states.", &problem.frame().states},
                                   {"frame.observations.", &problem.frame().observations}}) {
    file.tensors[std::string(name) + "origin"] = {{std::ssize(axes->origin)}, axes->origin};
    file.tensors[std::string(name) + "unit"] = {{std::ssize(axes->unit)}, axes->unit};
  }
}

Tensor loss_tensor(const std::vector<LossRecord>& losses) {
  std::vector<double> values;
  for (const auto& [interval, fit, step, loss, rate] : losses) {
    append(values, std::array{1.0 * interval, 1.0 * fit, static_cast<double>(step), loss, rate});
  }
  return {{std::ssize(losses), kLossColumns}, values};
}

/// The normaliser and the seed only say how a finished model is integrated.
bool fixed_by_training(const std::string& key) {
  return shapes_training(key) && key != "seed" && !key.starts_with("normalizer.");
}

bool fixed_on_a_lattice(const std::string& key) {
  return fixed_by_training(key) && key != "model.dimension";
}

}  // namespace

bool shapes_training(const std::string& key) {
  return is_problem_key(key) || key == "method" || key == "seed" || key.starts_with("train.") ||
         key.starts_with("network.") || key.starts_with("normalizer.");
}

// Keys of another problem would only be unknown to this one, so that is compared as a whole.
Config resumed(const Config& stored, const Config& asked) {
  return first_difference(stored, asked, is_problem_key) ? asked
                                                         : with_overrides(stored, asked.given);
}

void store_networks(TensorFile& file, const std::string& prefix, const ParameterLayout& layout,
                    std::span<const float> parameters) {
  for (const ParameterBlock& block : layout.blocks) {
    std::vector<float> values;
    for (const Index position : block.positions()) values.push_back(parameters[position]);
    file.tensors[prefix + block.name] = {block.shape(), std::move(values)};
  }
}

TensorFile to_tensors(const TrainedModel& model, FileKind kind) {
  TensorFile file;
  file.metadata = {{"format", format_name(kind)},
                   {"format_version", std::to_string(kFormatVersion)},
                   {"problem", part_as_toml(model.config.resolved, true)},
                   {"settings", part_as_toml(model.config.resolved, false)},
                   {"ranks", std::to_string(model.ranks)}};
  visit_climatology(model.config, model.climatology,
                    [&](const std::string& name, const auto& shape, const auto& values) {
                      file.tensors[name] = {shape, values};
                    });
  file.tensors["survey.jumps"] = {{model.config.problem.observed()}, model.climatology.jumps};
  store_problem_tensors(file, model.config.problem);
  const ParameterLayout layout = trained_layouts(model.config).front();
  for (std::size_t k = 0; k < model.networks.size(); ++k) {
    store_networks(file, interval_prefix(k), layout, model.networks[k]);
  }
  file.tensors["losses"] = loss_tensor(model.losses);
  return file;
}

ModelReader::ModelReader(const std::filesystem::path& path, FileKind kind)
    : name_(path.string()), file_(read_safetensors(path)) {
  check_format(kind);
}

void ModelReader::check_format(FileKind kind) const {
  const auto found = file_.metadata.find("format");
  const std::string format = found == file_.metadata.end() ? "" : found->second;
  if (kind == FileKind::kModel && format == format_name(FileKind::kCheckpoint)) {
    throw InputError(name_ + " is a checkpoint of unfinished training; finish it with --resume");
  }
  if (format != format_name(kind)) {
    throw InputError(fmt::format("{} is a safetensors file, but not a ddf {}", name_,
                                 kind == FileKind::kModel ? "model" : "checkpoint"));
  }
  const int version = count("format_version");
  if (version > kFormatVersion) {
    throw InputError(fmt::format(
        "{} has format version {}, which is newer than the {} that this ddf reads; upgrade ddf",
        name_, version, kFormatVersion));
  }
}

void ModelReader::damaged(const std::string& fault) const {
  throw InputError(fmt::format("{} is damaged: {}", name_, fault));
}

const std::string& ModelReader::text(const std::string& key) const {
  const auto found = file_.metadata.find(key);
  if (found == file_.metadata.end()) damaged(fmt::format("its metadata lacks '{}'", key));
  return found->second;
}

int ModelReader::count(const std::string& key) const {
  const std::string& digits = text(key);
  int value = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (value < 1) damaged(fmt::format("its {} is not a number from 1 up", key));
  return value;
}

template <class T>
const std::vector<T>& ModelReader::tensor(const std::string& name,
                                          const std::vector<Index>& shape) const {
  const auto found = file_.tensors.find(name);
  if (found == file_.tensors.end()) damaged(fmt::format("it lacks the tensor '{}'", name));
  const auto* values = std::get_if<std::vector<T>>(&found->second.values);
  const auto fits = [](Index wanted, Index size) { return wanted == size || wanted == -1; };
  if (values == nullptr || !std::ranges::equal(shape, found->second.shape, fits)) {
    damaged(fmt::format("the tensor '{}' has the wrong shape or type for its settings", name));
  }
  if (!std::ranges::all_of(*values, [](T value) { return std::isfinite(value); })) {
    damaged(fmt::format("the tensor '{}' holds a value that is not finite", name));
  }
  return *values;
}
template const std::vector<float>& ModelReader::tensor(const std::string&,
                                                       const std::vector<Index>&) const;
template const std::vector<double>& ModelReader::tensor(const std::string&,
                                                        const std::vector<Index>&) const;

Config ModelReader::config() const {
  const Document settings = parse_toml(text("settings"), name_ + " (settings)");
  const Entry* method = settings.find("method");
  Document document =
      keys_of_older_files(method != nullptr && to_toml(method->value) == R"("mixture")");
  document.add_source(name_);
  document.overlay(parse_toml(text("problem"), name_ + " (problem)"));
  if (const Entry* named = document.find("inputs.file")) {
    const std::vector<double>& times = tensor<double>("inputs.times", {-1});
    const std::vector<double>& values = tensor<double>("inputs.values", {std::ssize(times), -1});
    if (values.empty() || !std::ranges::is_sorted(times))
      damaged("its table of inputs is empty or out of order");
    Entry entry = *named;
    entry.value.table =
        std::make_shared<InputTable>(InputTable{values.size() / times.size(), times, values});
    document.set(entry);
  }
  document.overlay(settings);
  Config config = resolve(document);
  if (!config.settings.is_trained()) damaged("its method is not one that is trained");
  return config;
}

std::vector<float> ModelReader::networks(const std::string& prefix,
                                         const ParameterLayout& layout) const {
  const std::vector<ParameterBlock>& blocks = layout.blocks;
  // Settings that ask for more than the file holds are found before memory is taken for them.
  for (const ParameterBlock& block : blocks) tensor<float>(prefix + block.name, block.shape());
  std::vector<float> parameters(layout.count);
  for (const ParameterBlock& block : blocks) {
    auto value = tensor<float>(prefix + block.name, block.shape()).begin();
    for (const Index position : block.positions()) parameters[position] = *value++;
  }
  return parameters;
}

std::vector<LossRecord> ModelReader::losses() const {
  const std::vector<double>& values = tensor<double>("losses", {-1, kLossColumns});
  const auto count = [&](double value) {
    if (value < 0 || value > 2e9) damaged("a count in its loss log is out of range");
    return static_cast<int>(value);
  };
  std::vector<LossRecord> records;
  for (auto row = values.begin(); row != values.end(); row += kLossColumns) {
    records.push_back({count(row[0]), count(row[1]), count(row[2]), row[3], row[4]});
  }
  return records;
}

Frame ModelReader::frame() const {
  if (!has("frame.states.origin")) return {};
  const auto axes = [&](const std::string& prefix) {
    Axes result{tensor<double>(prefix + "origin", {-1})};
    result.unit = tensor<double>(prefix + "unit", {std::ssize(result.origin)});
    if (result.unit.empty() || std::ranges::min(result.unit) <= 0)
      damaged("a unit of its frame is not positive");
    return result;
  };
  return {axes("frame.states."), axes("frame.observations.")};
}

TrainedModel ModelReader::model(Config config, int intervals) const {
  TrainedModel model{in_frame(std::move(config), frame()), {}, {}, losses(), count("ranks")};
  visit_climatology(model.config, model.climatology,
                    [&](const std::string& name, const auto& shape, auto& values) {
                      values = tensor<double>(name, shape);
                      if (name.ends_with(".sd") && std::ranges::min(values) <= 0)
                        damaged("a standard deviation is not positive");
                    });
  const int observed = model.config.problem.observed();
  model.climatology.jumps = count("format_version") == 1
                                ? version_one_jumps(model.climatology.observations, observed)
                                : tensor<double>("survey.jumps", {observed});
  const ParameterLayout layout = trained_layouts(model.config).front();
  for (int k = 0; k < intervals; ++k) {
    model.networks.push_back(networks(interval_prefix(k), layout));
  }
  return model;
}

void save_model(const std::filesystem::path& path, const TrainedModel& model) {
  write_safetensors(path, to_tensors(model, FileKind::kModel));
}

TrainedModel load_model(const std::filesystem::path& path) {
  const ModelReader reader(path, FileKind::kModel);
  const Config config = reader.config();
  return reader.model(config, networks_kept(config));
}

TrainedModel adjusted(TrainedModel model, const Document& overrides) {
  Config changed = with_overrides(model.config, overrides);
  if (const auto difference = first_difference(
          model.config, changed,
          model.config.settings.is_lattice() ? fixed_on_a_lattice : fixed_by_training)) {
    throw InputError(
        fmt::format("the model was trained with other settings: {}; train a new one", *difference));
  }
  model.config = in_frame(std::move(changed), model.config.problem.frame());
  return model;
}

}  // namespace ddf
