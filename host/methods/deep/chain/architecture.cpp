#include "host/methods/deep/chain/architecture.hpp"

#include <algorithm>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// At most so many of the encoder's inputs tell a site's kind.
constexpr int kMostCodes = 24;

/// One input is set for each of a few kinds, and a random half of them for each of many.
bool code_bit(int kind, int bit, int kinds) {
  return kinds <= kMostCodes ? bit == kind : Stream{}.words(kind, bit).x % 2 == 1;
}

std::vector<std::int32_t> inputs_of(const ChainGraph& graph, int site) {
  const SummaryLayout rows{graph.sites, graph.slots};
  std::vector<std::int32_t> inputs;
  const auto add = [&](Index part, std::int32_t of) {
    inputs.push_back(of == kNoRow ? kNoRow : static_cast<std::int32_t>(part + of));
  };
  const auto flag = [&](bool set) { add(rows.ones(), set ? 0 : kNoRow); };
  for (Index part = rows.levels(); part < rows.regression(); part += rows.sites) {
    add(part, site);
    for (int k = 0; k < ChainGraph::kNeighbours; ++k) add(part, graph.neighbour(k, site));
  }
  for (Index part = rows.regression(); part < rows.ones(); part += rows.sites) add(part, site);
  for (int slot = 0; slot < graph.slots; ++slot) flag(graph.predecessor(slot, site) != kNoRow);
  for (int bit = 0; bit < std::min(graph.kinds, kMostCodes); ++bit)
    flag(code_bit(site % graph.kinds, bit, graph.kinds));
  return inputs;
}

/// How many inputs the encoder has, which does not depend on the links.
int input_count(const Config& config) {
  const int slots = config.own<ChainSettings>().predecessors;
  const std::vector<std::int32_t> none(slots + ChainGraph::kNeighbours, kNoRow);
  return static_cast<int>(
      inputs_of({1, slots, chain_kinds(config), {}, none, none, none}, 0).size());
}

/// The last layer starts small, so that a chain starts as the forecast's own regressions.
void add_network(ParameterLayout& layout, const char* name, const MlpShape& shape) {
  for (ParameterBlock block : mlp_layout(shape, 1).blocks) {
    if (block.offset == shape.weight_offset(shape.depth)) block.bound /= 4;
    if (block.name.ends_with("context_weight")) block.bound = bound_for(shape.context);
    block.name = name + block.name;
    block.offset += layout.count;
    layout.blocks.push_back(std::move(block));
  }
  layout.count += shape.parameter_count();
}

}  // namespace

ChainArchitecture chain_architecture(const Config& config) {
  const auto& network = config.own<ChainSettings>();
  const int slots = network.predecessors;
  const int context = network.width;
  return {
      {input_count(config), 0, network.encoder_width, network.depth, context + slots},
      {slots, context, network.width, network.depth, Conditionals::kHeadRows * network.components},
      {ChainGraph::kNeighbours + 1, context, network.gradient_width, std::max(network.depth - 1, 1),
       1},
      network.components};
}

std::vector<std::int32_t> encoder_table(const ChainGraph& graph) {
  std::vector<std::int32_t> by_site;
  for (int site = 0; site < graph.sites; ++site) append(by_site, inputs_of(graph, site));
  return transpose_as<std::int32_t>(by_site, graph.sites);
}

std::vector<std::int32_t> product_table(const ChainGraph& graph) {
  // Zero is the site itself, and k its k-th partner. The triples show how the forecast is bent.
  std::vector<std::vector<int>> products{{0, 0, 0}, {0, 0, 1}, {0, 0, 2}, {0, 0, 3}, {0, 1, 1},
                                         {0, 2, 2}, {0, 3, 3}, {0, 1, 2}, {0, 1, 3}, {0, 2, 3}};
  for (int k = 1; k <= graph.slots; ++k) products.push_back({0, k});
  std::vector<std::int32_t> table;
  for (const std::vector<int>& factors : products) {
    for (int i = 0; i < graph.sites; ++i) {
      std::vector<std::int32_t> rows;
      for (const int k : factors) {
        if (k <= graph.slots) rows.push_back(k == 0 ? i : graph.partner(k - 1, i));
      }
      if (rows.size() < factors.size() || std::ranges::count(rows, kNoRow) > 0) rows.clear();
      rows.resize(ProductSums::kFactors, kNoRow);
      append(table, rows);
    }
  }
  return table;
}

std::vector<ParameterLayout> chain_layouts(const Config& config) {
  const ChainArchitecture architecture = chain_architecture(config);
  const Settings& settings = config.settings;
  ParameterLayout kept;
  add_network(kept, "encoder.", architecture.encoder);
  add_network(kept, "conditional.", architecture.conditional);
  if (config.own<ChainSettings>().splitting || settings.train.loss == Loss::kMean) return {kept};
  return {kept, mlp_layout(architecture.control, settings.train.substeps)};
}

}  // namespace ddf
