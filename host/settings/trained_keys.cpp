#include "host/settings/trained_keys.hpp"

#include "host/settings/methods.hpp"

namespace ddf {
namespace {

void read_train(Reader& reader, TrainSettings& train) {
  reader.read("train.steps", train.steps, {1, kMostTrainingSteps});
  reader.read("train.first_factor", train.first_factor, {1, 100});
  reader.read("train.update_factor", train.update_factor, {1, 100});
  reader.read("train.substeps", train.substeps, {1, 4096});
  reader.read("train.batch", train.batch, {1, 1e7});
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
  reader.read("normalizer.samples", normalizer.samples, kNormalizerSamples);
  reader.read("normalizer.inflation", normalizer.inflation, Bounds::positive(1e6));
  reader.read("normalizer.lower", normalizer.lower, {-1e30, 1e30});
  reader.read("normalizer.upper", normalizer.upper, {-1e30, 1e30});
  if (normalizer.lower && normalizer.upper && *normalizer.lower >= *normalizer.upper) {
    reader.fail("normalizer.upper", "must be above normalizer.lower");
  }
}

}  // namespace

void read_shared_keys(Reader& reader, const Problem& problem, Settings& settings) {
  read_train(reader, settings.train);
  NormalizerSettings& normalizer = settings.normalizer;
  const NormalizerMethod usual = normalizer.method;
  // Importance weights multiply over coordinates, so many of them allow only a little inflation.
  normalizer.inflation = 1 + 1.5 / std::sqrt(problem.states());
  read_normalizer(reader, problem, normalizer);

  const bool is_chain = usual == NormalizerMethod::kSites;
  if (normalizer.method == NormalizerMethod::kSites && !is_chain)
    reader.fail("normalizer.method", R"(needs network.form = "chain")");
  normalizer.is_ignored = is_chain && normalizer.method != usual;
  // No default has fewer samples. The limit is fixed, so that a new default changes no stored
  // model.
  normalizer.is_custom = normalizer.method != usual || normalizer.lower || normalizer.upper ||
                         normalizer.samples < (is_chain ? 256 : 1024);
}

void read_lattice(Reader& reader, const Problem& problem, bool& lattice) {
  reader.read("network.lattice", lattice);
  if (lattice && lattice_cells(problem) == 1)
    reader.fail(
        "network.lattice",
        "needs a ring of two or more cells that are alike in their dynamics, sensors and prior");
}

Reader reader_of_trained_keys(const Reader& reader) {
  Document given;
  for (const Entry& entry : reader.document().entries()) {
    if (entry.key.starts_with("train.") || entry.key.starts_with("network.") ||
        entry.key.starts_with("normalizer."))
      given.set(entry);
  }
  return Reader(given);
}

void check_other_trained_keys(Reader& reader, const Problem& problem) {
  Reader keys = reader_of_trained_keys(reader);
  TrainSettings train;
  NormalizerSettings normalizer{NormalizerMethod::kGaussian};  // This one suits every problem.
  read_train(keys, train);
  read_normalizer(keys, problem, normalizer);
  for (const Method& method : methods()) {
    if (method.is_trained()) method.training->check_keys(keys, problem);
  }
  for (const std::string& key : keys.known_keys()) {
    if (reader.resolved().find(key) == nullptr && reader.take(key) != nullptr)
      reader.record(*keys.resolved().find(key));
  }
}

}  // namespace ddf
