#include "host/methods/deep/chain/network.hpp"

#include <algorithm>
#include <array>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

/// A table that counts from 0 to sites − 1, so many times over.
std::vector<std::int32_t> repeated_sites(int sites, int times) {
  std::vector<std::int32_t> table(Index{sites} * times);
  for (Index k = 0; k < std::ssize(table); ++k) table[k] = static_cast<std::int32_t>(k % sites);
  return table;
}

/// A coefficient's gradient is that in its site's point times its predecessor.
std::vector<std::int32_t> coefficient_table(const ChainGraph& graph) {
  const int rows = graph.slots * graph.sites;
  std::vector<std::int32_t> table;
  for (int row = 0; row < rows; ++row)
    append(table, std::array{row, rows + row % graph.sites, kNoRow});
  return table;
}

/// For each site, the rows of gradients that belong to it: its own, and two for each successor.
std::vector<std::int32_t> successor_table(const ChainGraph& graph) {
  const int d = graph.sites;
  const int rows = graph.slots * d;
  std::vector<std::vector<std::int32_t>> lines(d);
  for (int site = 0; site < d; ++site) lines[site] = {site};
  for (int row = 0; row < rows; ++row) {
    if (const int site = graph.predecessors[row]; site != kNoRow)
      append(lines[site], std::array{d + row, d + rows + row});
  }
  const std::size_t terms = std::ranges::max(lines, {}, &std::vector<std::int32_t>::size).size();
  std::vector<std::int32_t> table;
  for (std::vector<std::int32_t>& line : lines) {
    line.resize(terms, kNoRow);
    append(table, line);
  }
  return table;
}

Index most_inputs(const Config& config, const ChainArchitecture& architecture) {
  return std::max({architecture.encoder.inputs, architecture.conditional.context,

                   architecture.control.inputs * config.settings.train.substeps});
}

}  // namespace

ChainNetwork::ChainNetwork(Backend& backend, const Config& config, ChainGraph graph, Passes passes)
    : backend_(backend),
      graph_(std::move(graph)),
      architecture_(chain_architecture(config)),
      with_gradients_(passes == Passes::kBoth),
      encoder_table_(backend, encoder_table(graph_)),

      predecessors_(backend, graph_.predecessors),
      own_sites_(backend, repeated_sites(graph_.sites, graph_.slots)),
      coefficient_table_(backend, coefficient_table(graph_)),
      successors_(backend, successor_table(graph_)),
      zeros_(backend, std::vector<float>(most_inputs(config, architecture_))),
      ones_(backend, std::vector<float>(zeros_.size(), 1)) {
  architecture_.conditional.learns_context = architecture_.control.learns_context = with_gradients_;
}

MlpBatch ChainNetwork::reading_context(const MlpShape& shape, int networks, const float* parameters,
                                       Batch batch, const float* points,
                                       const float* context) const {
  const Standardization unchanged{zeros_.data(), ones_.data()};
  return {shape, networks, parameters, batch, points, unchanged, shape.context, context, unchanged};
}

Conditionals ChainNetwork::condition(Operations& list, int sites, Batch batch,
                                     const float* encoding, const float* predecessors) {
  const MlpShape& shape = architecture_.conditional;
  const Batch by_site{sites * batch.groups, batch.group_size};

  head_.reserve(shape.outputs * by_site.samples());
  conditional_ = reading_context(shape, 1, parameters_ + architecture_.conditional_offset(),
                                 by_site, predecessors, encoding);
  list.emplace_back(MlpForward{conditional_, head_.data(), kept(activations_, conditional_)});
  return {sites,
          graph_.slots,
          architecture_.components,
          batch,
          head_.data(),
          predecessors,
          encoding + shape.context * by_site.groups,
          encoding + architecture_.encoder.outputs * by_site.groups};
}

GatherRows ChainNetwork::as_one_row(Index count, const float* from, float* to, bool add) const {
  return {1, 1, count, own_sites_.data(), from, to, nullptr, add};
}

float* ChainNetwork::kept(Buffer<float>& activations, const MlpBatch& mlp) const {
  if (!with_gradients_) return nullptr;
  activations.reserve(mlp.activation_count());
  return activations.data();
}

void ChainNetwork::encode(Operations& list, const float* parameters, const float* summary,
                          Index groups) {
  parameters_ = parameters;
  batch_.groups = groups;
  const Index columns = graph_.sites * groups;
  inputs_.reserve(architecture_.encoder.inputs * columns);
  encoded_.reserve(encoded_rows() * columns);
  encoder_ =
      reading_context(architecture_.encoder, 1, parameters, {1, columns}, inputs_.data(), nullptr);
  list.emplace_back(
      GatherRows{encoder_table_.size(), 1, groups, encoder_table_.data(), summary, inputs_.data()});
  list.emplace_back(MlpForward{encoder_, encoded_.data(), kept(encoder_activations_, encoder_)});
  const float* regression = summary + SummaryLayout{graph_.sites}.regression() * groups;
  float* coefficients = encoded_.data() + architecture_.conditional.context * columns;
  const Index count = graph_.slots * columns;
  list.emplace_back(as_one_row(count, regression, coefficients, true));
  list.emplace_back(as_one_row(columns, regression + count, coefficients + count, false));
}

void ChainNetwork::energy(Operations& list, const Points& points, float* energies,
                          bool accumulate) {
  batch_.group_size = points.per_group;
  const int slots = graph_.slots;
  const Index samples = batch_.samples();
  points_.reserve(columns());
  local_.reserve(((with_gradients_ ? 3 : 1) * slots + 1) * columns());
  list.emplace_back(Standardize{graph_.sites, batch_, points.values, points.scaling, points_.data(),
                                points.limit});
  list.emplace_back(
      GatherRows{predecessors_.size(), 1, samples, predecessors_.data(), points_.data(), local(0)});
  energy_ = {condition(list, graph_.sites, batch_, encoded(), local(0)), points_.data(),
             points.scaling.scale, local(slots)};
  list.emplace_back(energy_);
  list.emplace_back(GatherRows{1, graph_.sites, samples, own_sites_.data(), energy_.output,
                               energies, nullptr, accumulate});
}

void ChainNetwork::head_gradient(Operations& list, const float* outer) {
  head_gradient_.reserve(head_.size());
  ChainEnergy op = energy_;
  op.outer = outer;
  op.head_gradient = head_gradient_.data();
  list.emplace_back(op);
}

void ChainNetwork::backward(Operations& list, const float* outer, float* parameter_gradient,
                            const float* from_others) {
  encoded_gradient_.reserve(encoded_.size());
  float* of_context = encoded_gradient_.data();
  float* of_coefficients = of_context + (energy_.conditionals.coefficients - encoded());
  head_gradient(list, outer);
  list.emplace_back(MlpBackward{conditional_, activations_.data(), head_gradient_.data(),
                                parameter_gradient + architecture_.conditional_offset(),
                                of_context});
  if (from_others != nullptr)
    list.emplace_back(as_one_row(of_coefficients - of_context, from_others, of_context, true));
  list.emplace_back(ProductSums{predecessors_.size(), batch_, coefficient_table_.data(), local(0),
                                1, of_coefficients});
  list.emplace_back(
      MlpBackward{encoder_, encoder_activations_.data(), of_context, parameter_gradient});
}

void ChainNetwork::input_gradient(Operations& list, const float* outer, float* point_gradient) {
  const int slots = graph_.slots;
  const Index rows = predecessors_.size();
  const Index samples = batch_.samples();
  float* through_network = local(slots + 1);
  float* through_coefficients = local(2 * slots + 1);
  head_gradient(list, outer);
  list.emplace_back(
      MlpInputGradient{conditional_, activations_.data(), head_gradient_.data(), through_network});

  list.emplace_back(
      GatherRows{rows, 1, samples, own_sites_.data(), energy_.output, through_coefficients});
  list.emplace_back(Standardize{rows,
                                batch_,
                                through_coefficients,
                                {nullptr, energy_.conditionals.coefficients},
                                through_coefficients});
  list.emplace_back(GatherRows{graph_.sites, static_cast<int>(successors_.size() / graph_.sites),
                               samples, successors_.data(), energy_.output, point_gradient});
  list.emplace_back(
      Standardize{graph_.sites, batch_, point_gradient, {nullptr, energy_.scales}, point_gradient});
}

}  // namespace ddf
