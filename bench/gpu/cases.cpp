#include "bench/gpu/cases.hpp"

#include <fmt/core.h>

#include <vector>

#include "core/base/layout.hpp"

namespace ddf::bench::gpu {
namespace {

using Assignments = std::vector<std::string>;

/// The paper's sizes, with pools that are quick to set up.
Config paper_case(const std::string& preset, Size size, Assignments more = {}) {
  append(more, Assignments{"train.pool=2048", "normalizer.train_samples=4"});
  if (size == Size::kSmall) {
    append(more, Assignments{"network = {width=16, gradient_width=8, memory=8, gradient_memory=4}",
                             "train = {substeps=4, batch=32, groups=4, pool=16}", "time.count=6"});
  }
  return load_config(preset, parse_overrides(more), Budget::kPaper);
}

}  // namespace

Config training_case(const std::string& name, Size size) {
  const bool small = size == Size::kSmall;
  if (name == "train-bistable") return paper_case("bistable", size);
  if (name == "train-lorenz96-100") return paper_case(small ? "lorenz96-20" : "lorenz96-100", size);
  if (name == "train-lstm") return paper_case("ou-10-long", size, {"network.encoder=lstm"});
  if (name == "train-chain") {
    // The preset trains on a ring of 200 sites, which is asked for outright here.
    return load_config("lorenz96-100",
                       parse_overrides({small ? "model.dimension=24" : "model.dimension=200",
                                        "train = {laps=1, pool=16}"}));
  }
  if (name == "train-mixture") {
    Assignments all{"method=mixture", "network = {smoother=false, members=0}", "train.pool=2048"};
    if (small) append(all, Assignments{"time.count=3", "network.width=16", "train.pool=32"});
    return load_config("lorenz96-40", parse_overrides(all));
  }
  throw InputError("there is no case " + name);
}

FilterCase filter_case(const std::string& name, Size size, const std::filesystem::path& problems) {
  const bool small = size == Size::kSmall;
  const int samples = small ? 500 : 10'000;
  const Index sequences = small ? 16 : 100;
  const std::string particles = fmt::format("pf:particles={}", samples);
  const auto load = [](const std::string& problem, const std::string& variant) {
    return load_config(problem, parse_variant(variant));
  };
  if (name == "pf-bistable") {
    return {.config = load("bistable", particles),
            .sequences = sequences,
            .checked_sequences = 16,
            .checked_rows = 10,
            .slack = 1.6};
  }
  // So few particles collapse in the later rows, where only a gross fault would show.
  if (name == "pf-lorenz96-40" || name == "enkf-lorenz96-40") {
    const std::string method =
        name.starts_with("pf") ? particles : fmt::format("enkf:members={}", samples);
    return {.config = load(problems / "lorenz96-40.toml", method + (small ? ",time.count=2" : "")),
            .sequences = sequences,
            .checked_sequences = 16,
            .checked_rows = 2,
            .slack = 1.4};
  }
  if (name == "pf-dacca" || name == "pf-dacca-128") {
    const Index together = small ? 2 : 128;
    return {.config = load(problems / "dacca.toml", fmt::format("{},threshold=1,time.count={}",
                                                                particles, small ? 120 : 600)),
            .sequences = name == "pf-dacca" ? 1 : together,
            .identical = true,
            .by_row = false,
            .checked_rows = 120,
            .slack = 3};
  }
  if (name == "letkf") {
    const int rows = small ? 600 : 1400;
    return {
        .config = load(
            "lorenz96-sakov",
            fmt::format("letkf:members=7,inflation=1.05,localization=7.28,time.count={}", rows)),
        .checked_rows = rows,
        .slack = 1.2,
        .against_truth = true};
  }
  throw InputError("there is no case " + name);
}

}  // namespace ddf::bench::gpu
