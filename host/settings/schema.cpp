#include "host/settings/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>
#include "host/methods/chain/chain.hpp"
#include "host/settings/integration.hpp"
#include "host/settings/methods.hpp"
#include "host/settings/mixture_settings.hpp"
#include "host/settings/presets.hpp"

namespace ddf {
namespace {

// A stream has 2³⁰ steps.
constexpr double kMostSteps = 1e7;
constexpr Bounds kSubsteps{1, 1e6};
constexpr Bounds kWidth{1, 16384};
constexpr Bounds kFactor{1, 100};
constexpr Bounds kNodes{16, 1e5};

void read_train(Reader& reader, TrainSettings& train) {
  reader.read("train.steps", train.steps, {1, kMostSteps});
  reader.read("train.first_factor", train.first_factor, kFactor);
  reader.read("train.update_factor", train.update_factor, kFactor);
  reader.read("train.substeps", train.substeps, {1, 4096});
  reader.read<PathKind>("train.paths", train.paths,
                        {{"auxiliary", PathKind::kAuxiliary}, {"signal", PathKind::kSignal}});
  reader.read("train.centred", train.centred);
  reader.read<Loss>("train.loss", train.loss, {{"square", Loss::kSquare}, {"mean", Loss::kMean}});
  reader.read("train.laps", train.laps, {1, 1000});
  reader.read("train.spread", train.spread, {0, 100});
  reader.read("train.lead", train.lead, {0, 100});
  reader.read("train.jitter", train.jitter, {0, 100});
  reader.read("train.batch", train.batch, {1, 1e7});
  // Groups that the user did not choose give way to the batch.
  const Value* groups = reader.take("train.groups");
  const bool yields = groups == nullptr || groups->origin == kBudgetOrigin;
  if (groups != nullptr) reader.read("train.groups", train.groups, {1, 1e7});
  if (yields) train.groups = std::gcd(train.groups, train.batch);
  if (yields && train.centred && train.groups == train.batch)
    train.groups = train.batch % 8 == 0 ? train.batch / 8 : 1;
  if (yields) reader.record({"train.groups", {std::int64_t{train.groups}}});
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
  reader.read("train.horizon", train.horizon, {0, kMostSteps});
  reader.read("train.window", train.window, {0, kMostSteps});
}

void read_network(Reader& reader, NetworkSettings& network) {
  reader.read("network.width", network.width, kWidth);
  reader.read("network.gradient_width", network.gradient_width, kWidth);
  reader.read("network.depth", network.depth, {1, 16});
  reader.read("network.history", network.history, {0});
  reader.read("network.memory", network.memory, kWidth);
  reader.read("network.gradient_memory", network.gradient_memory, kWidth);
  reader.read("network.layers", network.layers, {1, 16});
  reader.read("network.predecessors", network.predecessors, {1, 256});
  reader.read("network.encoder_width", network.encoder_width, kWidth);
}

void read_normalizer(Reader& reader, const Problem& problem, NormalizerSettings& normalizer) {
  reader.read<NormalizerMethod>("normalizer.method", normalizer.method,
                                {{"quad", NormalizerMethod::kQuadrature},
                                 {"i-ekf", NormalizerMethod::kEkf},
                                 {"i-enkf", NormalizerMethod::kEnkf},
                                 {"i-g", NormalizerMethod::kGaussian},
                                 {"sites", NormalizerMethod::kSites}});
  if (normalizer.method == NormalizerMethod::kQuadrature && problem.states() != 1) {
    reader.fail("normalizer.method", "needs a model of one dimension; use i-ekf, i-enkf or i-g");
  }
  if (!problem.traits().gaussian_sensors() && (normalizer.method == NormalizerMethod::kEkf ||
                                               normalizer.method == NormalizerMethod::kEnkf)) {
    reader.fail("normalizer.method", "needs Gaussian observation noise; use quad or i-g");
  }
  reader.read("normalizer.samples", normalizer.samples, {2, 1e8});
  reader.read("normalizer.train_samples", normalizer.train_samples, {2, 1e8});
  reader.read("normalizer.forecast_samples", normalizer.forecast_samples, {4, 1e7});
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

/// Keys that mean nothing to a chain. Whoever sets one has a free network in mind.
bool asks_for_free_form(const Document& document) {
  constexpr std::array kKeys{"network.encoder",    "network.history",      "train.paths",
                             "train.centred",      "train.spread",         "train.lead",
                             "train.jitter",       "normalizer.inflation", "normalizer.rounds",
                             "normalizer.members", "normalizer.substeps"};
  const Entry* normalizer = document.find("normalizer.method");
  return (normalizer != nullptr && to_toml(normalizer->value) != R"("sites")") ||
         std::ranges::any_of(kKeys, [&](const char* key) { return document.find(key) != nullptr; });
}

Form read_form(Reader& reader, const Problem& problem, const Settings& settings) {
  const bool possible =
      settings.is_trained() && !settings.is_recurrent() && settings.scale() == Scale::kLog;
  const bool wins =
      possible && chain_wins(problem, settings) && !asks_for_free_form(reader.document());
  Form form = wins ? Form::kChain : Form::kFree;
  reader.read<Form>("network.form", form, {{"free", Form::kFree}, {"chain", Form::kChain}});
  if (form == Form::kChain && settings.is_trained() && !possible)
    reader.fail("network.form", "is for logbsdef and logdsf");
  return form;
}

void check_form(const Reader& reader, const Settings& settings) {
  if (!settings.is_trained()) return;
  if (settings.train.loss == Loss::kMean && (!settings.is_chain() || settings.is_splitting()))
    reader.fail("train.loss", R"(needs logbsdef with network.form = "chain")");
  if (!settings.is_chain()) {
    if (settings.normalizer.method == NormalizerMethod::kSites)
      reader.fail("normalizer.method", R"(needs network.form = "chain")");
    return;
  }
  const auto refuse_if = [&](bool wrong, const char* key) {
    if (wrong) reader.fail(key, R"(needs network.form = "free")");
  };
  refuse_if(settings.network.encoder != Encoder::kPadded, "network.encoder");
  refuse_if(settings.network.history != 0, "network.history");
  refuse_if(settings.train.paths != PathKind::kSignal, "train.paths");
  refuse_if(settings.train.spread != 0, "train.spread");
  refuse_if(settings.train.lead != 0, "train.lead");
  refuse_if(settings.train.jitter != 0, "train.jitter");
}

void choose_evaluation(const Problem& problem, Settings& settings) {
  const auto fits = [&](const char* name) { return !refusal_to(method_named(name), problem); };
  std::string& reference = settings.reference.method;
  if (problem.states() <= 4 && fits("pf")) reference = "pf";
  if (fits("grid")) reference = "grid";
  if (fits("kf")) reference = "kf";
  const bool large = Index{problem.states()} * problem.time.count >= 400;
  settings.evaluate.sequences = large || reference == "pf" ? 100 : 200;
  std::vector<std::string>& baselines = settings.evaluate.baselines;
  if (fits("ekf") && !fits("kf")) baselines.emplace_back("ekf");
  if (fits("enkf")) baselines.emplace_back("enkf:members=1e3");
  if (fits("pf")) baselines.emplace_back("pf:particles=1e3");
}

void read_evaluation(Reader& reader, ReferenceSettings& reference, EvaluateSettings& evaluate) {
  reader.read<std::string>("reference.method", reference.method,
                           {{"none", "none"}, {"kf", "kf"}, {"grid", "grid"}, {"pf", "pf"}});
  reader.read("reference.particles", reference.particles, {2, kMostSamples});
  reader.read("reference.points", reference.points, kNodes);
  reader.read("reference.substeps", reference.substeps, kSubsteps);
  reader.read("evaluate.sequences", evaluate.sequences, {1, 1e7});
  reader.read("evaluate.samples", evaluate.samples, {1, 1e6});
  reader.read("evaluate.truth_substeps", evaluate.truth_substeps, kSubsteps);
  reader.read("evaluate.baselines", evaluate.baselines);
  reader.read("evaluate.versus", evaluate.versus);
  reader.read("evaluate.spin_up", evaluate.spin_up, {0, kMostSteps});
  reader.read("evaluate.published", evaluate.published);
}

}  // namespace

const Method& read_method(Reader& reader) {
  Choices<const Method*> choices;
  for (const Method& method : methods()) choices.emplace_back(method.name, &method);
  const Method* method = choices.front().second;
  reader.read("method", method, choices);
  return *method;
}

Encoder read_encoder(Reader& reader) {
  Encoder encoder = Encoder::kPadded;
  reader.read<Encoder>("network.encoder", encoder,
                       {{"padded", Encoder::kPadded}, {"lstm", Encoder::kLstm}});
  return encoder;
}

Settings read_settings(Reader& reader, const Problem& problem) {
  Settings settings{.method = &read_method(reader), .network = {read_encoder(reader)}};
  choose_evaluation(problem, settings);
  // Importance weights multiply over coordinates, so many of them allow only a little inflation.
  settings.normalizer.inflation = 1 + 1.5 / std::sqrt(problem.states());
  reader.read("time.exact", settings.exact_steps);
  settings.integration = read_integration(reader, problem);
  if (settings.exact_steps && settings.integration.free_step)
    reader.fail("time.exact", "needs time.substeps");
  settings.integration.warns = settings.integration.warns && !settings.exact_steps;
  settings.network.form = read_form(reader, problem, settings);
  (settings.is_trained() ? *settings.method : methods().front()).training->tune(problem, settings);
  Index seed = 0;
  reader.read("seed", seed, {0});
  settings.seed = {static_cast<std::uint64_t>(seed)};
  read_train(reader, settings.train);
  read_network(reader, settings.network);
  read_mixture_settings(reader, problem, settings);
  read_normalizer(reader, problem, settings.normalizer);
  check_form(reader, settings);
  if (settings.is_chain()) settings.traits.copies = problem.states();

  for (const Method& method : methods()) {
    if (method.is_trained()) continue;
    Recipe recipe = method.read(reader, problem);
    if (&method == settings.method) settings.recipe = std::move(recipe);
  }
  read_evaluation(reader, settings.reference, settings.evaluate);
  return settings;
}

}  // namespace ddf
