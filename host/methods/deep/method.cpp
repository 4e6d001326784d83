// The four filters of Bågmark and Rydin (arXiv:2511.07261). Their φ is a free network, as in the
// paper, or a chain of conditionals; each form has its folder, with its own keys and defaults.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "host/methods/deep/chain/settings.hpp"
#include "host/methods/deep/free/settings.hpp"
#include "host/methods/trained_checks.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/trained_keys.hpp"

namespace ddf {
namespace {

/// They solve the Fokker–Planck equation of one diffusion, from one time of the grid to the next.
Refusal deep_refusal(const Problem& problem) {
  if (problem.traits().is_map) return "needs a drift and a diffusion, and cannot take model.map";
  if (!problem.resets.empty()) return "cannot take model.reset";
  if (has_known_start(problem))
    return "needs a prior with a density, and cannot take a known start (a prior variance of zero)";
  if (problem.inputs.in_rows() > 0)
    return "takes inputs only from inputs.file, where they are the same for all sequences";
  if (problem.time.starts_observed)
    return "needs its prior one step before the first row, and cannot take time.start = \"first\"";
  return unless_simulable(problem);
}

/// The default of network.form. From five states on a free network's mass lies where no path goes,
/// so logbsdef takes a chain, unless the user sets a key that only a free network has.
bool prefers_chain(const Document& document, const Problem& problem) {
  constexpr std::array kFreeKeys{"network.encoder",    "network.history",      "train.paths",
                                 "train.centred",      "train.spread",         "train.lead",
                                 "train.jitter",       "normalizer.inflation", "normalizer.rounds",
                                 "normalizer.members", "normalizer.substeps"};
  const Entry* normalizer = document.find("normalizer.method");
  return problem.states() > 4 &&
         (normalizer == nullptr || to_toml(normalizer->value) == R"("sites")") &&
         std::ranges::none_of(kFreeKeys,
                              [&](const char* key) { return document.find(key) != nullptr; });
}

void read_form(Reader& reader, bool& is_chain) {
  reader.read<bool>("network.form", is_chain, {{"free", false}, {"chain", true}});
}

/// Reads the keys that say how the residuals of a batch are grouped and become a loss.
void read_residual_keys(Reader& reader, TrainSettings& train) {
  reader.read("train.groups", train.groups, {1, 1e7});
  reader.read("train.centred", train.centred);
  reader.read<Loss>("train.loss", train.loss, {{"square", Loss::kSquare}, {"mean", Loss::kMean}});
}

/// Groups that the user did not choose give way to the batch.
void fit_groups_to_batch(Reader& reader, TrainSettings& train) {
  const Entry* given = reader.document().find("train.groups");
  if (given == nullptr || given->value.origin == kBudgetOrigin) {
    train.groups = std::gcd(train.groups, train.batch);
    if (train.centred && train.groups == train.batch)
      train.groups = train.batch % 8 == 0 ? train.batch / 8 : 1;
    reader.record({"train.groups", {std::int64_t{train.groups}}});
  }
  if (train.batch % train.groups != 0)
    reader.fail("train.groups", fmt::format("must divide train.batch, which is {}", train.batch));
  if (train.centred && train.batch == train.groups)
    reader.fail("train.groups", "must be below train.batch, or centring leaves no residual");
}

/// A chain ignores most keys of a free network, but these would ask for what it cannot do.
void refuse_free_keys(const Reader& reader) {
  Reader keys = reader_of_trained_keys(reader);
  FreeSettings asked{.paths = PathKind::kSignal};
  read_keys(keys, asked);
  const auto refuse_if = [&](bool wrong, const char* key) {
    if (wrong) keys.fail(key, R"(needs network.form = "free")");
  };
  refuse_if(asked.lstm, "network.encoder");
  refuse_if(asked.history != 0, "network.history");
  refuse_if(asked.paths != PathKind::kSignal, "train.paths");
  refuse_if(asked.spread != 0, "train.spread");
  refuse_if(asked.lead != 0, "train.lead");
  refuse_if(asked.jitter != 0, "train.jitter");
}

template <Scale OnScale>
void read_deep(Reader& reader, const Problem& problem, Settings& settings) {
  const bool splitting = settings.method->training->splitting;
  bool is_chain = OnScale == Scale::kLog && !splitting && prefers_chain(reader.document(), problem);
  read_form(reader, is_chain);
  if (is_chain) {
    if (OnScale != Scale::kLog) reader.fail("network.form", "is for logbsdef and logdsf");
    refuse_free_keys(reader);
    read_chain(reader, problem, {.splitting = splitting}, settings);
  } else {
    read_free(reader, problem, {.splitting = splitting, .scale = OnScale}, settings);
  }
  read_residual_keys(reader, settings.train);
  fit_groups_to_batch(reader, settings.train);
  if (settings.train.loss == Loss::kMean && (!is_chain || splitting))
    reader.fail("train.loss", R"(needs logbsdef with network.form = "chain")");
  if (splitting) settings.traits.fits = settings.train.substeps;
}

void check_deep_keys(Reader& reader, const Problem& problem) {
  bool is_chain = false;
  TrainSettings train;
  FreeSettings free;
  ChainSettings chain;
  read_form(reader, is_chain);
  read_residual_keys(reader, train);
  read_keys(reader, free);
  read_keys(reader, problem, chain);
}

template <bool Splitting, Scale OnScale>
Method deep_method(const char* name) {
  static constexpr Training kTraining{read_deep<OnScale>, check_deep_keys, true, Splitting};
  return {.name = name, .refusal = deep_refusal, .training = &kTraining};
}

}  // namespace

Method logbsdef_method() { return deep_method<false, Scale::kLog>("logbsdef"); }
Method bsdef_method() { return deep_method<false, Scale::kDensity>("bsdef"); }
Method logdsf_method() { return deep_method<true, Scale::kLog>("logdsf"); }
Method dsf_method() { return deep_method<true, Scale::kDensity>("dsf"); }

}  // namespace ddf
