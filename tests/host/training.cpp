#include <cmath>

#include "host/training/model_file.hpp"
#include "host/training/trainer.hpp"
#include "tests/chain/support.hpp"

namespace ddf::test {
namespace {

std::string saved(const TrainedModel& model) {
  const Scratch folder;
  save_model(folder / "model", model);
  return contents(folder / "model");
}

/// Goes through a checkpoint file after every so many steps.
TrainedModel trained_with_breaks(const Config& config, int steps) {
  const Scratch folder;
  const auto backend = cpu().make_backend(2);
  save_checkpoint(folder / "checkpoint", first_checkpoint(*backend, config));
  while (true) {
    Trainer trainer(*backend, load_checkpoint(folder / "checkpoint", config),
                    [](const std::string& /*warning*/) {});
    for (int step = 0; step < steps && !trainer.finished(); ++step) trainer.step();
    if (trainer.finished()) return trainer.model();
    save_checkpoint(folder / "checkpoint", trainer.checkpoint());
  }
}

TEST_CASE("the same seed gives the same bytes, and another gives others") {
  CHECK(saved(trained(tiny("bistable"))) == saved(trained(tiny("bistable"))));
  CHECK(trained(tiny("bistable")).networks != trained(tiny("bistable", {"seed=1"})).networks);
}

TEST_CASE("a run that is broken off anywhere ends with the same bytes") {
  for (const Config& config :
       {tiny("bistable", {"train.steps=7", "train.refresh=3"}),
        tiny("lorenz96-4", {"train.centred=false", "normalizer.members=8", "network.history=1"}),
        tiny("ou-1", {"method=dsf", "train = {steps=7, dataset=4, refresh=3}"}),
        tiny("lorenz96-4", {"time.count=4", "train = {lead=1, jitter=0.1, refresh=2}"}),
        tiny("ou-1", {"network = {encoder='lstm', memory=3, gradient_memory=2, layers=2}"}),
        configured("lorenz96-10", tiny_chain({"time.count=3", "train = {steps=5, refresh=3}"})),
        configured("spring-mass-10", tiny_chain({"method=logdsf"})),
        tiny("lorenz96-10", {"method=mixture", "train = {steps=7, refresh=3, substeps=16}"}),
        tiny("lorenz96-10", {"method=mixture", "time.count=7", "network.members=5",
                             "train = {steps=9, window=2, refresh=4, substeps=16}"})}) {
    CHECK(trained_with_breaks(config, 2).networks == trained(config).networks);
  }
}

TEST_CASE("the patience ends a fit and anneals its rate, also across checkpoints") {
  const Config config = tiny(
      "ou-1",
      {"time.count=1",
       "train = {steps=1e5, schedule='plateau', patience=3, cycle=2, rate=1e-2, final_rate=1e-3}"});
  const TrainedModel model = trained(config);
  CHECK(model.losses.back().step < 100'000);
  CHECK(model.losses.front().rate == doctest::Approx(1e-2));
  CHECK(model.losses.back().rate < 6e-3);
  CHECK(saved(trained_with_breaks(config, 333)) == saved(model));
}

TEST_CASE("a fixed data set comes round again") {
  // The rate is too small to move a weight, so a window's loss shows which batches it drew.
  const auto losses = [](const char* dataset) {
    return trained(tiny("ou-1", {"method=logdsf", "time.count=1",
                                 "train = {steps=400, rate=1e-20, refresh=30}", dataset}))
        .losses;
  };
  const auto repeating = losses("train.dataset=100");
  const auto fresh = losses("train.dataset=0");
  CHECK(repeating[0].loss == doctest::Approx(repeating[1].loss).epsilon(1e-9));
  CHECK(fresh[0].loss != doctest::Approx(fresh[1].loss).epsilon(1e-4));
}

TEST_CASE("a checkpoint of other settings is refused") {
  const Scratch folder;
  save_checkpoint(folder / "c", first_checkpoint(*cpu().make_backend(1), tiny("ou-1")));
  check_refusal([&] { load_checkpoint(folder / "c", tiny("ou-1", {"train.steps=4"})); },
                "train.steps is 3 there and 4 here");
  check_refusal([&] { load_model(folder / "c"); }, "--resume");
  CHECK(load_checkpoint(folder / "c", tiny("ou-1", {"pf.particles=4"})).progress.step == 0);
}

TEST_CASE("divergence is named") {
  for (const char* rate : {"train.rate=1e3", "train.rate=1e25"}) {
    check_refusal<BlowUp>([&] { trained(tiny("bistable", {rate, "train.steps=20"})); },
                          "training diverged in interval 1");
  }
}

TEST_CASE("a model reads back whole") {
  const Scratch folder;
  const TrainedModel model = trained(tiny("spring-mass-10", {"observation.variance=0.3"}));
  const TrainedModel read = load_model(folder.put(saved(model)));
  CHECK(read.networks == model.networks);
  CHECK(read.config.problem.noise(0, 0) == 0.3);
  CHECK(saved(read) == saved(model));
  CHECK(adjusted(read, parse_overrides({"normalizer.samples=9"}))
            .config.settings.normalizer.samples == 9);
  check_refusal([&] { adjusted(read, parse_overrides({"observation.variance=1"})); },
                "train a new one");
}

/// A value without an origin is one of today's defaults.
void check_takes_no_default(const std::filesystem::path& path, FileKind kind) {
  INFO(path.string());
  const Config config = ModelReader(path, kind).config();
  for (const auto& [key, value] : config.resolved.entries()) {
    if (key.starts_with("train.") || key.starts_with("network.") ||
        key.starts_with("normalizer.") || key == "time.scheme")
      CHECK_MESSAGE(!value.origin.empty(), key);
  }
}

TEST_CASE("a stored model or checkpoint of any release takes none of today's defaults") {
  const Scratch folder;
  for (const Config& config :
       {tiny("bistable"), tiny("ou-1", {"method=dsf"}), configured("lorenz96-10", tiny_chain()),
        tiny("lorenz96-10", {"method=mixture", "network.members=5", "train.substeps=16"})})
    check_takes_no_default(folder.put(saved(trained(config))), FileKind::kModel);
  int files = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(DDF_SAVED)) {
    const bool is_model = file.path().extension() == ".safetensors";
    if (!is_model && file.path().filename() != "stopped.checkpoint") continue;
    check_takes_no_default(file.path(), is_model ? FileKind::kModel : FileKind::kCheckpoint);
    ++files;
  }
  CHECK(files >= 21);
}

TEST_CASE("a file that is not a whole model is refused with its cause") {
  const Scratch folder;
  const TrainedModel model = trained(tiny("ou-1"));
  const auto refused = [&](void (*spoil)(TensorFile&), const char* part) {
    TensorFile file = to_tensors(model, FileKind::kModel);
    spoil(file);
    write_safetensors(folder / "m", file);
    check_refusal([&] { load_model(folder / "m"); }, part);
  };
  refused([](TensorFile& file) { file.metadata.clear(); }, "not a ddf model");
  refused([](TensorFile& file) { file.metadata["format_version"] = "999"; }, "newer");
  refused([](TensorFile& file) { file.metadata.erase("problem"); }, "lacks 'problem'");
  refused([](TensorFile& file) { file.tensors.erase("interval.2.layer.0.bias"); },
          "lacks the tensor");
  refused(
      [](TensorFile& file) {
        file.tensors["interval.0.layer.0.bias"] = {{1}, std::vector<float>{0}};
      },
      "wrong shape");
  refused(
      [](TensorFile& file) {
        file.tensors["interval.0.layer.2.bias"].values = std::vector<float>{NAN};
      },
      "not finite");
  check_refusal([&] { load_model(folder.put(saved(model).substr(0, saved(model).size() - 1))); },
                "truncated");
}

TEST_CASE("a trained filter names methods for what it cannot take") {
  const Estimator estimator("model", trained(tiny("ou-1")));
  const auto refused = [&](const Sequence& sequence, const char* part) {
    check_refusal([&] { filtered(estimator, sequence); }, part);
    check_refusal([&] { filtered(estimator, sequence); }, "ekf, enkf and pf");
  };
  refused({"a", {0.1, 0.25}, {0, 0}}, "sequence a: t = 0.25 is off the grid");
  refused({"a", {0.1, 0.2}, {0, kMissing}}, "y1 is missing at t = 0.2");
  refused({"a", {0.1, 0.2, 0.3, 0.4}, {0, 0, 0, 0}}, "trained for 3 observations");
  CHECK(contains(filtered(estimator, {"a", {0.1}, {50}}).warnings, "far outside"));
}

TEST_CASE("a density that the quadrature's range cuts off is warned of") {
  const Estimator estimator("model", trained(tiny("ou-1", {"normalizer.upper=1"})));
  CHECK(contains(filtered(estimator, {"a", {0.1}, {1}}).warnings, "normalizer.upper"));
}

TEST_CASE("a trained filter's density integrates to one and has the mean that it reports") {
  const Estimator estimator("model",
                            trained(tiny("bistable", {"normalizer = {lower=-9, upper=9}"})));
  const std::vector<Sequence> sequences{{"a", {0.1, 0.2}, {1, 2}}, {"b", {0.1, 0.2}, {0, -1}}};
  constexpr double kSpacing = 0.05;
  Points points{{{0, 0}}, {0}};
  for (int i = -180; i <= 180; ++i) {
    points.where.push_back({1, 1});
    points.states.push_back(i * kSpacing);
  }
  const std::vector<double> values = density_at_points(cpu(1), estimator, sequences, points, {});
  double mass = 0;
  double mean = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    mass += std::exp(values[i]) * kSpacing;
    mean += std::exp(values[i]) * kSpacing * points.states[i];
  }
  CHECK(std::abs(mass - 1) < 1e-4);
  CHECK(std::abs(mean - filtered(estimator, sequences[1]).estimates[1].mean[0]) < 1e-4);
}

}  // namespace
}  // namespace ddf::test
