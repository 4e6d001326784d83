#include "backend/profile.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "backend/forwarding.hpp"

namespace ddf {
namespace {

class ProfiledBackend final : public ForwardingBackend {
 public:
  ProfiledBackend(std::unique_ptr<Backend> timed, Profile& profile)
      : ForwardingBackend(std::move(timed)), profile_(profile) {}

  void run(const Operation& operation) override {
    if (!is_hint(operation)) run_timed(operation);
  }
  double run_timed(const Operation& operation) override {
    const double seconds = inner().run_timed(operation);
    profile_.add(operation, seconds, inner().take_skipped_flops());
    return seconds;
  }

 private:
  Profile& profile_;
};

void accumulate(Profile::Tally& total, const Profile::Tally& part) {
  total.calls += part.calls;
  total.seconds += part.seconds;
  total.cost.flops += part.cost.flops;
  total.cost.bytes += part.cost.bytes;
}

std::string ratio(double amount, double whole) {
  return amount > 0 && whole > 0 ? fmt::format("{:.1f}", amount / whole) : "-";
}

std::string line(std::string_view name, const Profile::Tally& tally, double total_seconds) {
  return fmt::format("{:<20}{:>10}{:>12.3f}{:>8}{:>10}{:>9}\n", name, tally.calls,
                     1e3 * tally.seconds, ratio(100 * tally.seconds, total_seconds),
                     ratio(1e-9 * tally.cost.flops, tally.seconds),
                     ratio(1e-9 * tally.cost.bytes, tally.seconds));
}

}  // namespace

void Profile::add(const Operation& operation, double seconds, double skipped_flops) {
  Tally call{1, seconds, cost_of(operation)};
  // Skipped work includes padding, which a cost does not.
  call.cost.flops = std::max(call.cost.flops - skipped_flops, 0.0);
  const std::scoped_lock lock(mutex_);
  accumulate(tallies_[name_of(operation)], call);
}

std::map<std::string_view, Profile::Tally> Profile::tallies() const {
  const std::scoped_lock lock(mutex_);
  return tallies_;
}

std::string Profile::table() const {
  std::vector<std::pair<std::string_view, Tally>> rows;
  Tally total;
  for (const auto& [name, tally] : tallies()) {
    rows.emplace_back(name, tally);
    accumulate(total, tally);
  }
  std::ranges::sort(rows, std::greater{}, [](const auto& row) { return row.second.seconds; });

  std::string text = fmt::format("{:<20}{:>10}{:>12}{:>8}{:>10}{:>9}\n", "operation", "calls", "ms",
                                 "%", "GFLOP/s", "GB/s");
  for (const auto& [name, tally] : rows) text += line(name, tally, total.seconds);
  return text + line("total", total, total.seconds);
}

std::unique_ptr<Backend> profiled(std::unique_ptr<Backend> inner, Profile& profile) {
  return std::make_unique<ProfiledBackend>(std::move(inner), profile);
}

}  // namespace ddf
