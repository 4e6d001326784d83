// What the paper's tables have in common. Each preset holds its own row.
#include <fmt/format.h>
#include <string>
#include <string_view>
#include <vector>
#include "host/settings/presets.hpp"

namespace ddf {
namespace {

// The patience ends a fit. The paper sets no other limit, so `steps` is far away.
constexpr const char* kPaperCommon = R"(
time = {scheme = "euler", substeps = 64}
pf = {resampling = "multinomial", threshold = 1.0, rejuvenate = false, adaptive = false}
reference = {particles = 1_000_000, substeps = 128}
evaluate.truth_substeps = 128
normalizer = {train_samples = 1000, rounds = 0}
network = {form = "free", depth = 3, history = 0}
[train]
steps = 1_000_000
first_factor = 1
update_factor = 1
paths = "auxiliary"
centred = false
spread = 0
lead = 0
jitter = 0
rate = 1e-4
schedule = "plateau"
patience = 50
cycle = 80
clip = 0
pool = 32768
)";

constexpr const char* kPaperSplitting =
    "train = {dataset = 20_000, steps = 200_000, first_factor = 10, update_factor = 10, final_rate "
    "= 1e-4}";

/// The paper gives these for ou-10-long alone.
constexpr const char* kPaperLstm =
    "network = {width = 512, gradient_width = 128, depth = 4, memory = 256, gradient_memory = 128, "
    "layers = 3}";

std::string row_as_toml(const PaperRow& row) {
  return fmt::format(
      "train = {{substeps = {}, batch = {}, groups = {}, final_rate = {}, refresh = {}}}\n"
      "network = {{width = {}, gradient_width = {}}}\nnormalizer = {{method = '{}', samples = "
      "{}}}\nevaluate.sequences = {}",
      row.substeps, row.batch, row.groups, row.final_rate, 8 * 32768 / row.groups, row.width,
      row.gradient_width, row.normalizer,
      std::string_view(row.normalizer) == "quad" ? 1000 : 10'000, row.sequences);
}

}  // namespace

Document paper_budget(const PaperRow& row, bool splitting, bool lstm) {
  std::vector<std::string> layers{kPaperCommon, row_as_toml(row), row.more};
  if (splitting) layers.insert(layers.end(), {kPaperSplitting, row.splitting});
  if (lstm) layers.emplace_back(kPaperLstm);
  Document budget;
  for (const std::string& layer : layers) {
    const Document parsed = parse_toml(layer, kBudgetOrigin);
    for (const auto& [key, value] : parsed.entries())
      budget.set({key, {value.data, kBudgetOrigin}});
  }
  return budget;
}

}  // namespace ddf
