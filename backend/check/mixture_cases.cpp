#include <fmt/core.h>

#include <algorithm>

#include "backend/check/table.hpp"

namespace ddf::check {
namespace {

struct MixtureSizes {
  MixtureShape shape;
  Index sequences;
  int times;

  Index head_size() const { return sequences * shape.cells * shape.head_rows(); }
};

/// Couplings strong enough to reach round a short ring, but not to make U singular.
const float* random_heads(Trial& trial, const MixtureSizes& sizes, int times) {
  const MixtureShape& shape = sizes.shape;
  const Index columns = shape.cells * sizes.sequences;
  std::vector<float> values = trial.random().uniform(times * sizes.head_size());
  for (Index i = 0; i < std::ssize(values); ++i) {
    const Index row = i / columns % shape.head_rows();
    if (row >= shape.coupling_row(0, 0) && row < shape.forecast_row()) {
      values[i] *= 0.9F / static_cast<float>(shape.band);
    }
  }
  return trial.input("heads", values);
}

/// A third of the last `observed` rows of each block are missing.
const float* with_gaps(Trial& trial, Index blocks, Index rows, const MixtureSizes& sizes) {
  std::vector<float> values = trial.random().uniform(blocks * rows * sizes.sequences, -2, 2);
  for (Index i = 0; i < std::ssize(values); ++i) {
    const bool observation = i / sizes.sequences % rows >= rows - sizes.shape.observed();
    if (observation && trial.random().word() % 3 == 0) values[i] = kNan;
  }
  return trial.input("data", values);
}

Standardization random_scaling(Trial& trial, Index rows) {
  return {trial.uniform("shift", rows), trial.uniform("scale", rows, 0.5F, 1.5F)};
}

void mixture_inputs(Trial& trial, const MixtureSizes& sizes) {
  const MixtureShape& shape = sizes.shape;
  const Index size = sizes.sequences * shape.cells * shape.input_rows();
  const Tolerance close{.absolute = 2e-6, .exact_zeros = true};
  trial.run(MixtureInputs{
      shape, sizes.sequences, nullptr, {}, nullptr, trial.output("first inputs", size)});
  float* inputs = trial.output("inputs", size, close);
  trial.run(MixtureInputs{shape, sizes.sequences, with_gaps(trial, 1, shape.observed(), sizes),
                          random_scaling(trial, shape.observed()), random_heads(trial, sizes, 1),
                          inputs});
  trial.run(MixtureInputsBackward{shape, sizes.sequences, inputs,
                                  trial.uniform("input gradient", size),
                                  trial.accumulated("head gradient", sizes.head_size(), close)});
}

void drop_observations(Trial& trial, const MixtureSizes& sizes) {
  const Index stride = (sizes.shape.observed() + 1) * sizes.sequences;
  float* values = trial.accumulated("observations", sizes.times * stride, {.nan = true});
  trial.run(DropObservations{sizes.times,
                             sizes.shape.observed(),
                             sizes.sequences,
                             0.6F,
                             trial.draws(trial.clock_at(7)),
                             {values, stride}});
}

MixtureLoss run_loss(Trial& trial, const MixtureSizes& sizes) {
  const Index rows = sizes.shape.states() + sizes.shape.observed();
  const Tolerance close{.relative = 1e-4, .of_peak = 1e-5};
  const MixtureLoss loss{sizes.shape,
                         sizes.times,
                         sizes.sequences,
                         random_heads(trial, sizes, sizes.times),
                         with_gaps(trial, sizes.times, rows, sizes),
                         random_scaling(trial, rows),
                         trial.output("head gradients", sizes.times * sizes.head_size(), close),
                         trial.accumulated("losses", sizes.times * sizes.sequences,
                                           {.absolute = 2e-5, .relative = 1e-5})};
  trial.run(loss);
  return loss;
}

void mixture_loss(Trial& trial, const MixtureSizes& sizes) { run_loss(trial, sizes); }

/// Each sensor sees a site and, where there is one, the site before it round the ring.
MixtureUpdate run_update(Trial& trial, const MixtureSizes& sizes) {
  const MixtureShape& shape = sizes.shape;
  const int d = shape.states();
  const int terms = std::min(2, d);
  std::vector<std::int32_t> sites;
  for (int j = 0; j < shape.observed(); ++j) {
    const int site = shape.wraps() || d == 1 ? j * d / shape.observed() : 1 + j % (d - 1);
    for (int a = 0; a < terms; ++a) sites.push_back((site + d - a) % d);
  }
  const LinearSensors sensors{terms, trial.input("sites", sites),
                              trial.uniform("weights", std::ssize(sites), -3, 3),
                              random_scaling(trial, shape.observed())};
  const Index count = shape.components * sizes.sequences;
  const Tolerance close{.absolute = 1e-5, .relative = 1e-5};
  const MixtureUpdate update{shape,
                             sizes.sequences,
                             random_heads(trial, sizes, 1),
                             sensors,
                             std::min((shape.wraps() ? 2 : 1) * std::max(shape.band, 1), d - 1),
                             with_gaps(trial, 1, shape.observed(), sizes),
                             trial.output<double>("means", count * d, close),
                             trial.output<double>("variances", count * d, close),
                             trial.output<double>("log peaks", count, close),
                             trial.output<double>("log evidences", count, close)};
  trial.run(update);
  return update;
}

void mixture_update(Trial& trial, const MixtureSizes& sizes) {
  const MixtureUpdate update = run_update(trial, sizes);
  const int d = sizes.shape.states();
  const Tolerance close{.absolute = 1e-5, .relative = 1e-5};
  const Index each = sizes.times == 2 ? 17 : 1;
  std::vector<float> points = trial.random().uniform(d * sizes.sequences * each, -2, 2);
  points.front() = 1e25F;  // whose square no float holds
  trial.run(MixtureDensity{update, each, trial.input("points", points),
                           trial.output<double>("log densities", sizes.sequences * each, close)});
}

void analysis_loss(Trial& trial, const MixtureSizes& given) {
  MixtureSizes sizes = given;
  sizes.shape.components = 1;
  const MixtureUpdate update = run_update(trial, sizes);
  trial.run(AnalysisLoss{run_loss(trial, sizes), update.sensors, update.bandwidth, 3});
}

/// A guide's operations in their order. One member has blown up, and one is lost.
void guide(Trial& trial, const MixtureSizes& given) {
  MixtureSizes sizes = given;
  sizes.shape.components = 1;
  const MixtureShape& shape = sizes.shape;
  const Index sequences = sizes.sequences;
  const int members = 2 + 9 * sizes.times;
  const Index sites = shape.states() * sequences;
  const Tolerance close{.absolute = 1e-4, .relative = 1e-4};
  std::vector<float> start = trial.random().uniform(sites * members, -2, 2);
  start.front() = kInfinity;
  start.back() = kNan;
  const float* values = trial.input("members", start);
  const Standardization scaling = random_scaling(trial, shape.states());
  const Index summary_size = GuideRows::count(shape) * (shape.cells * sequences);
  float* summary = trial.output("summary", summary_size, close);
  trial.run(SummarizeMembers{shape, sequences, members, values, scaling,
                             trial.uniform("increments", sites), summary});
  trial.run(CorrectSummary{shape, sequences, summary,
                           trial.uniform("corrections", sizes.head_size() + sites),
                           trial.output("head", sizes.head_size(), close)});
  trial.run(CorrectSummaryBackward{shape, sequences, summary,
                                   trial.uniform("outer", sizes.head_size()),
                                   trial.output("gradient", sizes.head_size() + sites, close)});
  const MixtureUpdate update = run_update(trial, sizes);
  trial.run(AnalyseMembers{update, members, values, scaling, summary,
                           trial.output("anomalies", sites * members, close)});
  trial.run(
      PlaceMembers{update, members, trial.uniform("pattern", Index{shape.states()} * members),
                   scaling, summary, trial.accumulated("placed", sites * members, close),
                   trial.output("new increments", sites, close),
                   sizes.times > 1 ? trial.output("analysis", summary_size, close) : nullptr});
}

/// Two times of a small network and one step back, in one recording. Each step reads what the last
/// wrote for other cells.
void recurrence(Trial& trial, const MixtureSizes& sizes) {
  const MixtureShape& shape = sizes.shape;
  const int width = 3 + 17 * sizes.times;
  const Index columns = shape.cells * sizes.sequences;
  const Neighbourhood ring{width, columns, shape.wraps() ? 1 : 0, sizes.sequences};
  const Tolerance close = trial.network_tolerance();
  const auto array = [&](int rows) { return trial.output("array", rows * columns, close); };
  Operations list;
  const auto layer = [&](int inputs, int outputs, const float* input, const float* start,
                         bool back = false) {
    float* output = array(outputs);
    list.emplace_back(Dense{{inputs, outputs, columns},
                            trial.uniform("weights", Index{inputs} * outputs, -0.2F, 0.2F),
                            back,
                            back ? nullptr : trial.uniform("bias", outputs),
                            {input},
                            start,
                            {output}});
    return output;
  };
  const float* head = random_heads(trial, sizes, 1);
  for (int time = 0; time < 2; ++time) {
    float* inputs = array(shape.input_rows());
    list.emplace_back(MixtureInputs{shape, sizes.sequences,
                                    with_gaps(trial, 1, shape.observed(), sizes),
                                    random_scaling(trial, shape.observed()), head, inputs});
    const RmsNorm norm{ring, layer(shape.input_rows(), width, inputs, nullptr),
                       array(ring.taps() * width), array(1)};
    list.emplace_back(norm);
    float* widened = layer(ring.taps() * width, 2 * width, norm.output, nullptr);
    float* gated = array(width);
    list.emplace_back(Gate{{width, columns}, widened, gated});
    float* next = layer(width, shape.head_rows(), gated, head);
    head = next;
    if (time == 0) continue;
    list.emplace_back(GateBackward{{width, columns}, gated, widened});
    float* gradient = array(width);
    const float* outer = layer(2 * width, ring.taps() * width, widened, nullptr, true);
    list.emplace_back(RmsNormBackward{ring, norm.output, norm.factors, outer, gated, gradient});
    const float* in_inputs = layer(width, shape.input_rows(), gradient, nullptr, true);
    list.emplace_back(MixtureInputsBackward{shape, sizes.sequences, inputs, in_inputs, next});
  }
  mark_recurrence(list, 0, sizes.sequences);
  trial.backend().record(std::move(list))->replay();
}

// The width follows from the times here: 20, 37 or 71.
constexpr MixtureSizes kRecurrences[] = {{{3, 2, 1, 1, 1}, 2, 2},
                                         {{1, 1, 1, 2, 0}, 3, 4},
                                         {{70, 1, 1, 1, 1}, 1, 1},
                                         {{2, 1, 1, 1, 0}, 217, 1}};

// {cells, sites, sensors, components, band}, sequences, times
constexpr MixtureSizes kMixtures[] = {
    {{3, 2, 1, 2, 2}, 19, 2},  {{1, 1, 1, 1, 0}, 1, 1},   {{1, 1, 2, 6, 0}, 127, 3},
    {{1, 5, 3, 3, 4}, 129, 1}, {{1, 12, 2, 1, 3}, 17, 2}, {{4, 1, 1, 2, 3}, 33, 2},
    {{7, 1, 1, 1, 0}, 16, 4},  {{6, 4, 1, 1, 8}, 18, 1},  {{2, 3, 2, 1, 1}, 5, 2}};

}  // namespace

void add_mixture_cases(Table& table) {
  const auto label = [](const MixtureSizes& sizes) {
    const MixtureShape& shape = sizes.shape;
    return fmt::format("{} cells of {}, {} components, band {}, {} sequences", shape.cells,
                       shape.sites, shape.components, shape.band, sizes.sequences);
  };
  table.add_each("drop_observations", drop_observations, kMixtures, label);
  table.add_each("mixture_inputs", mixture_inputs, kMixtures, label);
  table.add_each("mixture_loss", mixture_loss, kMixtures, label);
  table.add_each("mixture_update", mixture_update, kMixtures, label);
  for (const MixtureSizes& sizes : kMixtures) {
    if (sizes.sequences >= 100) continue;
    const bool quick = &sizes == kMixtures;
    table.add("guide/" + label(sizes), guide, sizes).quick = quick;
    if (sizes.shape.states() < 7)
      table.add("analysis_loss/" + label(sizes), analysis_loss, sizes).quick = quick;
  }
  table.add_each("replay", recurrence, kRecurrences, [](const MixtureSizes& sizes) {
    return fmt::format("a recurrence on {} cells, {} sequences", sizes.shape.cells,
                       sizes.sequences);
  });
}

}  // namespace ddf::check
