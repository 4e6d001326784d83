#include "host/report/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ddf::report {
namespace {

using Kind = SummaryColumn::Kind;

constexpr double kLeastSampleSize = 100;

constexpr SummaryColumn kColumns[] = {
    {"FME", "FME", Kind::kMean, "distance from the filter's mean to the reference's"},
    {"MAE", "MAE", Kind::kMean, "distance from the filter's mean to the true state"},
    {"rMAE", "rMAE %", Kind::kMean, "excess of the MAE over the reference's"},
    {"KLD", "KLD", Kind::kMean, "Kullback–Leibler divergence of the filter from the reference"},
    {"NLL", "NLL", Kind::kMean, "negative log-density of the true state"},
    {"RMSE", "RMSE", Kind::kMean, "root mean square of the states' errors, averaged over time"},
    {"spread", "spread", Kind::kMean, "the deviations over the errors, which should be one"},
    {"CRPS", "CRPS", Kind::kMean, "continuous ranked probability score of a state"},
    {"coverage", "cover %", Kind::kMean,
     "true states within mean ± 1.645 sd, which for a Gaussian is 90 %"},
    {"dMAE", "dMAE %", Kind::kMean,
     "excess of the MAE over that of evaluate.versus, paired by sequence"},
    {"dNLL", "dNLL", Kind::kMean,
     "excess of the NLL over that of evaluate.versus, paired by sequence"},
    {"KLD_capped", "KLD capped", Kind::kCapped,
     "log-densities raised to the cap, which makes the KLD too small"},
    {"NLL_capped", "NLL capped", Kind::kCapped,
     "log-densities raised to the cap, which makes the NLL too small"},
    {"ESS", "ESS", Kind::kSampleSize, "median effective sample size"},
    {"seconds", "time/seq", Kind::kDuration, "filtering time per sequence, without densities"},
};

bool is_collapsed(const Statistic& size) { return size.value < kLeastSampleSize; }

/// Empty unless the effective sample size is too small, overall or at some time.
std::string collapse_note(const Metric* size) {
  if (size == nullptr) return "";
  const auto times = std::ranges::count_if(size->by_time, is_collapsed);
  const bool overall = is_collapsed(size->overall);
  if (!overall && times == 0) return "";
  const std::string when =
      overall ? "" : fmt::format(" at {} of {} times", times, size->by_time.size());
  return fmt::format(
      "the median effective sample size is under {}{}, so its figures rest on few samples",
      kLeastSampleSize, when);
}

SummaryCell cell_for(const Metric* metric, Kind kind) {
  if (metric == nullptr) return {};
  const double value = metric->overall.value;
  switch (kind) {
    case Kind::kCapped:
      return {{count_text(value)}};
    case Kind::kSampleSize:
      return {{value < 10 ? fmt::format("{:.1f}", value) : count_text(value)},
              !collapse_note(metric).empty()};
    case Kind::kDuration:
      return {{duration_text(value)}};
    case Kind::kMean:
      break;
  }
  return {rounded(metric->overall)};
}

void add_notes(const StyledMethod& method, std::vector<Note>& notes) {
  const MethodResult& result = *method.result;
  if (!result.failure.empty()) notes.push_back({method.name, "failed: " + result.failure});
  if (const std::string note = collapse_note(method.metric("ESS")); !note.empty()) {
    notes.push_back({method.name, note, true});
  }
  for (const std::string& warning : result.warnings) notes.push_back({method.name, warning});
}

}  // namespace

Summary summarise(const Evaluation& evaluation, const std::vector<StyledMethod>& methods) {
  Summary summary;
  for (const SummaryColumn& column : kColumns) {
    const auto fills = [&](const StyledMethod& method) {
      const Metric* metric = method.metric(column.metric);
      return metric != nullptr && (column.kind != Kind::kCapped || metric->overall.value > 0);
    };
    if (std::ranges::any_of(methods, fills)) summary.columns.push_back(column);
  }
  for (const StyledMethod& method : methods) {
    SummaryRow& row = summary.rows.emplace_back(SummaryRow{method});
    for (const SummaryColumn& column : summary.columns) {
      row.cells.push_back(cell_for(method.metric(column.metric), column.kind));
    }
    add_notes(method, summary.notes);
  }
  if (evaluation.spin_up > 0)
    summary.notes.push_back(
        {"spin-up", fmt::format("the figures leave out the first {} times", evaluation.spin_up)});
  for (const std::string& figure : evaluation.published)
    summary.notes.push_back({"published", figure});
  return summary;
}

}  // namespace ddf::report
