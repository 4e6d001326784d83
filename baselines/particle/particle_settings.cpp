// The keys of `pf`.
#include "baselines/ensemble/lockstep_filter.hpp"
#include "baselines/filters.hpp"
#include "baselines/particle/guided_proposal.hpp"

namespace ddf {
namespace {

// Keys whose absence has a meaning are read only if they are there, so that no default is recorded.
PfOptions read_pf_options(Reader& reader, const Problem& problem) {
  PfOptions options;
  bool adaptive = reader.take("pf.particles") == nullptr;
  if (!adaptive) reader.read("pf.particles", options.particles, {1, kMostSamples});
  if (reader.take("pf.adaptive") != nullptr) reader.read("pf.adaptive", adaptive);
  if (adaptive) options.adaptation = Adaptation::kFull;
  reader.read<Resampling>(
      "pf.resampling", options.resampling,
      {{"systematic", Resampling::kSystematic}, {"multinomial", Resampling::kMultinomial}});
  reader.read("pf.threshold", options.threshold, {0, 1});
  reader.read("pf.rejuvenate", options.rejuvenate);
  reader.read<bool>("pf.proposal", options.guided, {{"bootstrap", false}, {"guided", true}});
  if (const char* refusal = refusal_to_guidance(problem); refusal != nullptr && options.guided)
    reader.fail("pf.proposal", refusal);
  if (reader.take("pf.lag") != nullptr) reader.read("pf.lag", options.lag, {0, 1e4});
  return options;
}

Recipe pf_recipe(const PfOptions& options) {
  // An adaptive filter also keeps the particles of six earlier rows, and of the start of a gap.
  const int more_arrays = options.adaptation == Adaptation::kNone ? 0 : 7;
  return in_lockstep(
      [options](const ClassicalSetup& setup) { return make_particle_filter(setup, options); },
      options.particles, more_arrays);
}

Recipe read_pf(Reader& reader, const Problem& problem) {
  PfOptions options = read_pf_options(reader, problem);
  Recipe recipe = pf_recipe(options);
  options.rejuvenate = false;
  if (options.adaptation == Adaptation::kFull) options.adaptation = Adaptation::kUnbiased;
  recipe.make_unbiased = pf_recipe(options).make;
  return recipe;
}

}  // namespace

Method pf_method() { return {"pf", nullptr, read_pf}; }

}  // namespace ddf
