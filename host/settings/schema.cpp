#include "host/settings/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace ddf {
namespace {

// Samples are numbered in 32 bits, and a stream has 2³⁰ steps.
constexpr double kMostSamples = 1e9;
constexpr double kMostSteps = 1e7;
constexpr Bounds kSubsteps{1, 1e6};
constexpr Bounds kWidth{1, 16384};
constexpr Bounds kFactor{1, 100};
constexpr Bounds kNodes{16, 1e5};

Choices<Method> methods() {
  return {
      {"logbsdef", Method::kLogBsdef}, {"bsdef", Method::kBsdef},   {"logdsf", Method::kLogDsf},
      {"dsf", Method::kDsf},           {"kf", Method::kKf},         {"ekf", Method::kEkf},
      {"enkf", Method::kEnkf},         {"pf", Method::kPf},         {"grid", Method::kGrid},
      {"prior", Method::kPrior},       {"latest", Method::kLatest}, {"mixture", Method::kMixture}};
}

void read_train(Reader& reader, TrainSettings& train) {
  reader.read("train.steps", train.steps, {1, kMostSteps});
  reader.read("train.first_factor", train.first_factor, kFactor);
  reader.read("train.update_factor", train.update_factor, kFactor);
  reader.read("train.substeps", train.substeps, {1, 4096});
  reader.read<PathKind>("train.paths", train.paths,
                        {{"auxiliary", PathKind::kAuxiliary}, {"signal", PathKind::kSignal}});
  reader.read("train.centred", train.centred);
  reader.read("train.spread", train.spread, {0, 100});
  reader.read("train.lead", train.lead, {0, 100});
  reader.read("train.jitter", train.jitter, {0, 100});
  reader.read("train.batch", train.batch, {1, 1e7});
  train.groups = std::gcd(train.groups, train.batch);
  if (train.centred && train.groups == train.batch)
    train.groups = train.batch % 8 == 0 ? train.batch / 8 : 1;
  reader.read("train.groups", train.groups, {1, 1e7});
  if (train.batch % train.groups != 0) {
    reader.fail("train.groups", fmt::format("must divide train.batch, which is {}", train.batch));
  }
  if (train.centred && train.batch == train.groups) {
    reader.fail("train.groups", "must be below train.batch, or centring leaves no residual");
  }
  reader.read("train.rate", train.rate, Bounds::positive(1e30));
  reader.read("train.final_rate", train.final_rate, {0, 1e30});
  reader.read("train.warm_up", train.warm_up, {0, 1});
  reader.read<Schedule>("train.schedule", train.schedule,
                        {{"cosine", Schedule::kCosine}, {"plateau", Schedule::kPlateau}});
  reader.read("train.patience", train.patience, {0});
  reader.read("train.cycle", train.cycle, {1});
  reader.read("train.clip", train.clip, {0, 1e30});
  reader.read("train.pool", train.pool, {1, kMostSamples});
  reader.read("train.refresh", train.refresh, {1, kMostSamples});
  reader.read("train.dataset", train.dataset, {0, kMostSamples});
  reader.read("train.missing", train.missing, {0, 0.99});
}

void read_network(Reader& reader, NetworkSettings& network) {
  reader.read("network.width", network.width, kWidth);
  reader.read("network.gradient_width", network.gradient_width, kWidth);
  reader.read("network.depth", network.depth, {1, 16});
  reader.read("network.history", network.history, {0});
  reader.read("network.memory", network.memory, kWidth);
  reader.read("network.gradient_memory", network.gradient_memory, kWidth);
  reader.read("network.layers", network.layers, {1, 16});
}

void read_mixture_network(Reader& reader, const Problem& problem, NetworkSettings& network) {
  reader.read("network.components", network.components, {1, 256});
  reader.read("network.band", network.band, {0, problem.states() - 1.0});
  reader.read("network.lattice", network.lattice);
  const int cells = lattice_cells(problem);
  if (network.lattice && cells == 1) {
    reader.fail(
        "network.lattice",
        "needs a ring of two or more cells that are alike in their dynamics, sensors and prior");
  }
  reader.read("network.reach", network.reach, {0, network.lattice ? cells : 1e6});
}

void read_normalizer(Reader& reader, const Problem& problem, NormalizerSettings& normalizer) {
  reader.read<NormalizerMethod>("normalizer.method", normalizer.method,
                                {{"quad", NormalizerMethod::kQuadrature},
                                 {"i-ekf", NormalizerMethod::kEkf},
                                 {"i-enkf", NormalizerMethod::kEnkf},
                                 {"i-g", NormalizerMethod::kGaussian}});
  if (normalizer.method == NormalizerMethod::kQuadrature && problem.states() != 1) {
    reader.fail("normalizer.method", "needs a model of one dimension; use i-ekf, i-enkf or i-g");
  }
  if (!has_gaussian_likelihood(problem.dynamics) &&
      (normalizer.method == NormalizerMethod::kEkf ||
       normalizer.method == NormalizerMethod::kEnkf)) {
    reader.fail("normalizer.method", "needs Gaussian observation noise; use quad or i-g");
  }
  reader.read("normalizer.samples", normalizer.samples, {2, 1e8});
  reader.read("normalizer.train_samples", normalizer.train_samples, {2, 1e8});
  reader.read("normalizer.inflation", normalizer.inflation, Bounds::positive(1e6));
  reader.read("normalizer.rounds", normalizer.rounds, {0, 100});
  reader.read("normalizer.members", normalizer.members, {2, kMostSamples});
  reader.read("normalizer.substeps", normalizer.substeps, kSubsteps);
  reader.read("normalizer.lower", normalizer.lower, {-1e30, 1e30});
  reader.read("normalizer.upper", normalizer.upper, {-1e30, 1e30});
  if (normalizer.lower && normalizer.upper && *normalizer.lower >= *normalizer.upper) {
    reader.fail("normalizer.upper", "must be above normalizer.lower");
  }
}

void read_classical(Reader& reader, Settings& settings) {
  reader.read("time.substeps", settings.integration.substeps, kSubsteps);
  reader.read("state.clamp", settings.integration.clamp,
              Bounds::positive(std::numeric_limits<double>::infinity()));
  reader.read("ekf.order", settings.ekf.order, {1, 2});
  reader.read("enkf.members", settings.enkf.members, {2, kMostSamples});
  reader.read("enkf.inflation", settings.enkf.inflation, Bounds::positive(100));
  reader.read("enkf.localization", settings.enkf.localization, {0});
  reader.read<EnsembleDensity>(
      "enkf.density", settings.enkf.density,
      {{"kde", EnsembleDensity::kKernel}, {"gaussian", EnsembleDensity::kGaussian}});
  reader.read("pf.particles", settings.pf.particles, {1, kMostSamples});
  reader.read<Resampling>(
      "pf.resampling", settings.pf.resampling,
      {{"systematic", Resampling::kSystematic}, {"multinomial", Resampling::kMultinomial}});
  reader.read("pf.threshold", settings.pf.threshold, {0, 1});
  reader.read("grid.points", settings.grid.points, kNodes);
}

void read_evaluation(Reader& reader, ReferenceSettings& reference, EvaluateSettings& evaluate) {
  reader.read<std::optional<Method>>(
      "reference.method", reference.method,
      {{"none", std::nullopt}, {"kf", Method::kKf}, {"grid", Method::kGrid}, {"pf", Method::kPf}});
  reader.read("reference.particles", reference.particles, {2, kMostSamples});
  reader.read("reference.points", reference.points, kNodes);
  reader.read("reference.substeps", reference.substeps, kSubsteps);
  reader.read("evaluate.sequences", evaluate.sequences, {1, 1e7});
  reader.read("evaluate.samples", evaluate.samples, {1, 1e6});
  reader.read("evaluate.truth_substeps", evaluate.truth_substeps, kSubsteps);
  reader.read("evaluate.baselines", evaluate.baselines);
  reader.read("evaluate.versus", evaluate.versus);
}

}  // namespace

std::string method_name(Method method) {
  const Choices<Method> all = methods();
  return std::ranges::find(all, method, &Choices<Method>::value_type::second)->first;
}

Method read_method(Reader& reader) {
  Method method = Method::kLogBsdef;
  reader.read("method", method, methods());
  return method;
}

Encoder read_encoder(Reader& reader) {
  Encoder encoder = Encoder::kPadded;
  reader.read<Encoder>("network.encoder", encoder,
                       {{"padded", Encoder::kPadded}, {"lstm", Encoder::kLstm}});
  return encoder;
}

Settings read_settings(Reader& reader, const Problem& problem, Settings defaults) {
  Settings settings = std::move(defaults);
  Index seed = 0;
  reader.read("seed", seed, {0});
  settings.seed = {static_cast<std::uint64_t>(seed)};
  read_train(reader, settings.train);
  read_network(reader, settings.network);
  read_mixture_network(reader, problem, settings.network);
  read_normalizer(reader, problem, settings.normalizer);
  read_classical(reader, settings);
  read_evaluation(reader, settings.reference, settings.evaluate);
  return settings;
}

}  // namespace ddf
