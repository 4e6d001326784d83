#include "bench/session.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "backend/buffer.hpp"
#include "backend/profile.hpp"
#include "bench/peak.hpp"

namespace ddf::bench {
namespace {

constexpr double kGiga = 1e9;

void print_warning(const std::string& text) { fmt::print(stderr, "warning: {}\n", text); }

/// Members are destroyed from the last, so the work goes before its back end.
struct Running {
  std::unique_ptr<Backend> backend;
  Buffer<float> flag{*backend, std::vector{0.F}};
  std::function<void()> work;
};

std::string shown(Timing timing) {
  return fmt::format("{:10.3f} ms {:3.0f} %", 1e3 * timing.median, 100 * timing.spread);
}

}  // namespace

Session::Session(Options options)
    : options_(std::move(options)),
      device_(
          open_device({.choice = options_.device, .threads = options_.threads}, print_warning)) {
  fmt::print("{}; {}\n", device_.description, peer::start(place()));
  if (options_.check_only) return;
  std::filesystem::create_directories(options_.out);
  using Columns = std::vector<std::string>;
  results_.emplace(options_.out / "results.csv", Columns{"case", "device", "ours_s", "peer",
                                                         "peer_s", "ratio", "fraction_of_peak"});
  kernels_.emplace(options_.out / "kernels.csv",
                   Columns{"case", "operation", "calls", "seconds", "gflop_per_s", "gb_per_s"});
  peak_ = measure_peak(device_);
  fmt::print("peak: {:.0f} GFLOP/s\n", peak_ / kGiga);
  rate_peer();
  if (options_.kernels_only) return;
  fmt::print("\n{:<22}{:>19}  {:<18}{:>19}{:>8}{:>9}\n", "case", "ours, range", "peer",
             "its time, range", "ratio", "of peak");
}

bool Session::wants(const std::string& name) const {
  const auto begins = [&](const std::string& start) { return name.starts_with(start); };
  return options_.only.empty() || std::ranges::any_of(options_.only, begins);
}

Trial Session::ours(const Workload& workload, int threads) const {
  const auto running =
      std::make_shared<Running>(device_.make_backend(threads > 0 ? threads : device_.threads));
  running->work = workload(*running->backend);
  return trial_of([running] { running->work(); }, [running] { running->flag.download(); });
}

Trial Session::theirs(std::function<void()> work) const {
  return trial_of(std::move(work), [where = place()] { peer::wait(where); });
}

void Session::rate_peer() const {
  const Index side = device_.is_gpu ? 8192 : 2048;
  const double rate =
      2 * std::pow(side, 3) / alternate({theirs(peer::make_product(side, place()))}).front().median;
  fmt::print("LibTorch on a product of side {}: {:.0f} GFLOP/s, {:.0f} % of the peak\n", side,
             rate / kGiga, 100 * rate / peak_);
}

double Session::profile(const std::string& name, const Workload& workload, int threads) {
  Profile totals;
  const std::unique_ptr<Backend> backend = profiled(device_.make_backend(threads), totals);
  const std::function<void()> work = workload(*backend);
  work();
  return profile(name, totals, work);
}

double Session::profile(const std::string& name, const Profile& totals,
                        const std::function<void()>& work) {
  auto before = totals.tallies();
  double units = 0;
  trial_of([&] { work(), ++units; }, [] {})();
  double flops = 0;
  for (const auto& [operation, after] : totals.tallies()) {
    const Profile::Tally& earlier = before[operation];
    if (after.calls == earlier.calls) continue;
    const double seconds = after.seconds - earlier.seconds;
    kernels_->text(name);
    kernels_->text(operation);
    for (const double cell :
         {static_cast<double>(after.calls - earlier.calls) / units, seconds / units,
          (after.cost.flops - earlier.cost.flops) / seconds / kGiga,
          (after.cost.bytes - earlier.cost.bytes) / seconds / kGiga})
      kernels_->number(cell);
    kernels_->end_row();
    flops += after.cost.flops - earlier.cost.flops;
  }
  return flops / units;
}

void Session::compare(const std::string& name, const Workload& workload,
                      const std::vector<Rival>& rivals, int threads) {
  Device used = device_;
  if (threads > 0) used.threads = threads;
  const double flops = profile(name, workload, used.threads);
  report(name, used, flops, ours(workload, used.threads), rivals);
}

std::vector<Timing> Session::compare_job(const std::string& name, const Device& device,
                                         const Job& job, const Rival& rival) {
  Profile totals;
  Device watched = device;
  watched.make_backend = [&](int threads) {
    return profiled(device.make_backend(threads), totals);
  };
  const double flops = profile(name, totals, [&] { job(watched); });
  return report(name, device, flops, trial_of([&] { job(device); }, [] {}), {rival});
}

std::vector<Timing> Session::report(const std::string& name, const Device& device, double flops,
                                    const Trial& own, const std::vector<Rival>& rivals) {
  std::vector<Trial> trials{own};
  for (const Rival& rival : rivals) trials.push_back(rival.trial);
  std::vector<Timing> timings = alternate(trials);
  const double seconds = timings.front().median;
  std::optional<double> fraction;  // Beside a GPU, the CPU's peak is not known.
  if (device.is_gpu == device_.is_gpu)
    fraction = flops / seconds / (device.is_gpu ? peak_ : peak_ * device.threads / device_.threads);
  for (std::size_t i = 0; i < rivals.size(); ++i) {
    const Timing other = timings[i + 1];
    fmt::print("{:<22}{}  {:<18}{}{:8.2f}{}\n", name, shown(timings.front()), rivals[i].name,
               shown(other), other.median / seconds,
               fraction ? fmt::format("{:7.0f} %", 100 * *fraction) : "");
    results_->text(name);
    results_->text(device.is_gpu ? "cuda" : "cpu");
    results_->number(seconds);
    results_->text(rivals[i].name);
    results_->number(other.median);
    results_->number(other.median / seconds);
    results_->number(fraction);
    results_->end_row();
  }
  std::fflush(stdout);
  return timings;
}

void Session::commit() {
  results_->commit();
  kernels_->commit();
  fmt::print("\nThe tables are in {}.\n", options_.out.string());
}

Config configured(const std::string& preset, Budget budget,
                  const std::vector<std::string>& assignments) {
  return load_config(preset, parse_overrides(assignments), budget);
}

double require_agreement(const std::string& what, const std::vector<double>& ours,
                         const std::vector<double>& theirs, double tolerance) {
  if (ours.size() != theirs.size()) throw Error(what + " has another size in the peer");
  double difference = 0;
  double size = 0;
  for (std::size_t i = 0; i < ours.size(); ++i) {
    difference += std::pow(ours[i] - theirs[i], 2);
    size += std::pow(theirs[i], 2);
  }
  const double error = difference == 0 ? 0 : std::sqrt(difference / size);
  if (!(error <= tolerance))
    throw Error(fmt::format("{} differs from the peer's by {:.2g} of its size", what, error));
  return error;
}

}  // namespace ddf::bench
