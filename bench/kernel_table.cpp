// Times every operation on its own, in the largest call that some real jobs make of it, beside the
// device's roofline and LibTorch.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "backend/buffer.hpp"
#include "backend/cost.hpp"
#include "backend/forwarding.hpp"
#include "bench/cases.hpp"
#include "core/base/layout.hpp"
#include "host/execution/follow.hpp"
#include "host/methods/estimator.hpp"
#include "host/simulation/sequences.hpp"
#include "host/training/trainer.hpp"

namespace ddf::bench {
namespace {

struct Roofline {
  double flops, bytes;  ///< Per second.

  double least_seconds(Cost cost) const { return std::max(cost.flops / flops, cost.bytes / bytes); }
};

struct LargestCall {
  Operation operation;  ///< Only its sizes outlive the job.
  Cost cost;
  double seconds = 0;  ///< The least among calls of that cost.
};

/// By the operation's place in the variant.
using LargestCalls = std::map<std::size_t, LargestCall>;

class CallTimer final : public ForwardingBackend {
 public:
  CallTimer(const Device& device, LargestCalls& calls)
      : ForwardingBackend(device.make_backend(device.threads)), calls_(calls) {}

  void run(const Operation& operation) override {
    if (is_hint(operation)) return;
    const LargestCall call{operation, cost_of(operation), inner().run_timed(operation)};
    const auto rank = [](const LargestCall& own) {
      return std::pair{own.cost.flops + own.cost.bytes, -own.seconds};
    };
    LargestCall& largest = calls_.try_emplace(operation.index(), call).first->second;
    if (rank(call) > rank(largest)) largest = call;
  }

 private:
  LargestCalls& calls_;
};

/// Bytes read and written in a second, by the system's own copy of more than any cache holds.
double measure_bandwidth(Backend& backend) {
  constexpr Index kWords = Index{1} << 26;
  Buffer<std::uint32_t> words(backend, 2 * kWords);
  words.zero();
  const CopyWords copy{kWords, words.data(), words.data() + kWords};
  for (int round = 0; round < 3; ++round) backend.run(copy);  // for its own line in the table
  const Trial trial =
      trial_of([&] { backend.copy(copy.destination, copy.source, kWords * sizeof(std::uint32_t)); },
               [&] { words.download(0, 1); });
  return cost_of(copy).bytes / alternate({trial}).front().median;
}

/// A few steps of training, if the method is trained, and then three rows with their densities.
void exercise(Backend& backend, const Config& config, Index sequences) {
  constexpr Index kPoints = 256;
  const Estimator estimator =
      config.settings.is_trained()
          ? Estimator("", train(backend, config, [](const std::string& /*of so few steps*/) {}))
          : Estimator("", config);
  const std::unique_ptr<Filter> filter = estimator.make_filter(backend);
  follow(*filter, estimator.problem(), simulate(backend, estimator.problem(), {}, {0, sequences}),
         0, [&](const Analysis& analysis) {
           std::vector<double> points;
           for (const Estimate& estimate : analysis.estimates) {
             for (Index k = 0; k < kPoints; ++k) append(points, estimate.mean);
           }
           filter->log_density(points);
         });
}

void exercise_all(Backend& backend, bool on_gpu) {
  const auto run = [&](const std::string& preset, Budget budget, std::vector<std::string> more,
                       Index sequences = 1) {
    more.insert(more.begin(), {"time.count=3", "normalizer.train_samples=4",
                               "train = {steps=3, first_factor=1, update_factor=1, pool=256}"});
    exercise(backend, configured(preset, budget, more), sequences);
  };
  const std::string samples = on_gpu ? "1e6" : "1e5";
  run("lorenz96-4", Budget::kPaper, {});
  run("lorenz96-4", Budget::kPaper, {"method=logdsf", "train.substeps=8", "train.rate=1e-6"});
  run("ou-10-long", Budget::kPaper, {"network.encoder=lstm"});
  run("lorenz96-100", Budget::kQuick, {"network.form=chain"}, 16);
  run("lorenz96-40", Budget::kQuick, {"method=mixture"}, on_gpu ? 1000 : 64);
  run("lorenz96-40", Budget::kQuick, {"method=pf", "pf.particles=" + samples});
  run("lorenz96-40", Budget::kQuick, {"method=enkf", "enkf.members=" + samples});
  run("lorenz96-sakov", Budget::kQuick,
      {"method=mixture", "network.members=32", "train.analysis=1"}, 16);
  run("lorenz96-sakov", Budget::kQuick, {"method=letkf", "model.dimension=1000"});
  run("lorenz96-4", Budget::kQuick, {"method=pf", "pf.proposal=guided", "pf.particles=" + samples});
  // So precise a sensor is read through a program, in double.
  run("bistable", Budget::kQuick,
      {"method=enkf", "enkf.members=" + samples, "observation.variance=1e-8"});
}

}  // namespace

void run_kernel_table(const Session& session) {
  const Device& device = session.device();
  LargestCalls calls;
  CallTimer timer(device, calls);
  const Roofline roofline{session.peak(), measure_bandwidth(timer)};
  exercise_all(timer, device.is_gpu);

  TableWriter table(
      session.options().out / "roofline.csv",
      {"operation", "seconds", "flops", "bytes", "fraction_of_roofline", "libtorch_s"});
  fmt::print(
      "\nEach operation's largest call, under a roofline of {:.0f} GFLOP/s and {:.0f} GB/s:\n"
      "{:<26}{:>11}{:>10}{:>9}{:>13}{:>14}\n",
      roofline.flops / 1e9, roofline.bytes / 1e9, "operation", "ms", "GFLOP/s", "GB/s",
      "of roofline", "LibTorch ms");
  for (const auto& [index, call] : calls) {
    const auto& [operation, cost, seconds] = call;
    const double fraction = roofline.least_seconds(cost) / seconds;
    const std::function<void()> twin = peer::make_twin(operation, session.place());
    const auto theirs = twin ? std::optional(session.theirs(twin)()) : std::nullopt;
    fmt::print("{:<26}{:11.3f}{:10.1f}{:9.1f}{:11.0f} %{:>14}\n", name_of(operation), 1e3 * seconds,
               cost.flops / seconds / 1e9, cost.bytes / seconds / 1e9, 100 * fraction,
               theirs ? fmt::format("{:.3f}", 1e3 * *theirs) : "-");
    table.text(name_of(operation));
    for (const double cell : {seconds, cost.flops, cost.bytes, fraction}) table.number(cell);
    table.number(theirs);
    table.end_row();
  }
  table.commit();
  fmt::print("Above 100 %, the data stayed in a cache, or the CPU skipped a ReLU's zeros.\n");
  if (calls.size() + std::variant_size_v<Hint> != std::variant_size_v<Operation>)
    throw Error("some operation was never called, and so has no time");
}

}  // namespace ddf::bench
