// The figures are those of the tables in Bågmark and Rydin's supplement, sections SM5 and SM6.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "core/error.hpp"
#include "host/settings/budgets.hpp"

namespace ddf {
namespace {

using enum NormalizerMethod;

struct BsdeRow {
  std::string_view example;
  int substeps, width, gradient_width;
  Index batch;
  double final_rate;
  NormalizerMethod normalizer;
  Index groups;
};

constexpr double kRate = 1e-4;
constexpr std::array<BsdeRow, 12> kBsdeRows{{
    {"ou-1", 64, 128, 32, 512, kRate, kQuadrature, 64},
    {"bistable", 64, 128, 32, 512, kRate, kQuadrature, 64},
    {"schlogl", 128, 256, 64, 4096, 1e-6, kQuadrature, 128},
    {"ou-10-long", 16, 512, 256, 1024, 1e-5, kEkf, 64},
    {"ou-100", 32, 1024, 512, 2048, 1e-5, kEkf, 64},
    {"spring-mass-10", 32, 512, 256, 2048, 1e-5, kEkf, 64},
    {"spring-mass-100", 32, 2048, 512, 4096, 1e-5, kEkf, 512},
    {"lorenz96-4", 32, 256, 64, 2048, kRate, kGaussian, 64},
    {"lorenz96-10", 32, 512, 256, 2048, kRate, kGaussian, 64},
    {"lorenz96-20", 32, 512, 256, 2048, kRate, kGaussian, 64},
    {"lorenz96-40", 32, 512, 256, 2048, kRate, kGaussian, 64},
    {"lorenz96-100", 32, 1024, 512, 2048, kRate, kGaussian, 64},
}};

/// The paper gives these for ou-10-long alone.
constexpr NetworkSettings kLstmNetwork{.encoder = Encoder::kLstm,
                                       .width = 512,
                                       .gradient_width = 128,
                                       .depth = 4,
                                       .memory = 256,
                                       .gradient_memory = 128,
                                       .layers = 3};

struct SplittingRow {
  std::string_view example;
  int substeps, width;
  Index batch;
};

constexpr std::array<SplittingRow, 4> kSplittingRows{{
    {"ou-1", 16, 128, 2048},
    {"bistable", 16, 128, 2048},
    {"ou-10-long", 16, 512, 1024},
    {"spring-mass-10", 32, 512, 2048},
}};

void apply_bsde(const BsdeRow& row, Settings& settings) {
  // The patience ends a fit. The paper sets no other limit, so this one is far away.
  settings.train = {.steps = 1'000'000,
                    .first_factor = 1,
                    .substeps = row.substeps,
                    .batch = row.batch,
                    .groups = row.groups,
                    .rate = kRate,
                    .final_rate = row.final_rate,
                    .schedule = Schedule::kPlateau,
                    .patience = 50,
                    .cycle = 80,
                    .clip = 0};
  settings.train.refresh = 8 * settings.train.pool / row.groups;
  settings.network = {.width = row.width, .gradient_width = row.gradient_width};
  settings.normalizer.method = row.normalizer;
  settings.normalizer.samples = row.normalizer == kQuadrature ? 1000 : 10'000;
  settings.normalizer.train_samples = 1000;
  settings.normalizer.rounds = 0;
}

void apply_splitting(const Problem& problem, Settings& settings) {
  TrainSettings& train = settings.train;
  train.dataset = 20'000;
  train.steps = 10 * train.dataset;
  train.first_factor = train.update_factor = 10;
  train.final_rate = kRate;
  const auto* row = std::ranges::find(kSplittingRows, problem.name, &SplittingRow::example);
  if (row == kSplittingRows.end()) return;
  train.substeps = row->substeps;
  train.batch = row->batch;
  settings.network.width = row->width;
}

void apply_evaluation(const Problem& problem, Settings& settings) {
  ReferenceSettings& reference = settings.reference;
  if (reference.method == Method::kGrid) reference.method = Method::kPf;
  reference.particles = 1'000'000;
  reference.substeps = settings.evaluate.truth_substeps = problem.name == "ou-1" ? 512 : 128;
  settings.evaluate.sequences = problem.states() > 1 && reference.method ? 1000 : 10'000;
  settings.pf.resampling = Resampling::kMultinomial;
  settings.pf.threshold = 1;
}

}  // namespace

Settings paper_settings(const Problem& problem, Method method, Encoder encoder) {
  const auto* row = std::ranges::find(kBsdeRows, problem.name, &BsdeRow::example);
  if (row == kBsdeRows.end()) {
    throw InputError(
        fmt::format("--budget paper is for the paper's examples, and {} is not one", problem.name));
  }
  if (method == Method::kMixture)
    throw InputError("the mixture filter is not the paper's, and has no --budget paper");
  Settings settings = quick_settings(problem, method, encoder);
  apply_bsde(*row, settings);
  if (is_splitting(method)) apply_splitting(problem, settings);
  if (encoder == Encoder::kLstm) settings.network = kLstmNetwork;
  apply_evaluation(problem, settings);
  return settings;
}

}  // namespace ddf
