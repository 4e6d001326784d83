#include "host/report/report.hpp"

#include <fmt/core.h>

#include "host/files/table_writer.hpp"
#include "host/report/figures.hpp"
#include "host/report/page.hpp"

namespace ddf {

std::string report_html(const Evaluation& evaluation) {
  using namespace report;
  const std::vector<StyledMethod> methods = styled_methods(evaluation);
  const std::string subtitle =
      fmt::format("{} · {} · {} · {}", counted(std::ssize(evaluation.state_names), "state"),
                  counted(std::ssize(evaluation.times), "observation time"),
                  counted(evaluation.sequences, "sequence"), evaluation.device);
  return page_html(
      evaluation.problem, subtitle,
      summary_html(evaluation, methods) + figure_html(metric_figure(evaluation, methods)) +
          figure_html(trajectory_figure(evaluation, methods)) +
          figure_html(density_figure(evaluation, methods)) + figure_html(loss_figure(methods)) +
          repeat_html(evaluation.command, evaluation.settings));
}

std::vector<MetricRow> metric_rows(const Evaluation& evaluation) {
  std::vector<MetricRow> rows;
  for (const MethodResult& method : evaluation.methods) {
    for (const Metric& metric : method.metrics) {
      for (std::size_t k = 0; k < metric.by_time.size(); ++k)
        rows.push_back({method.label, metric.name, evaluation.times.at(k), metric.by_time[k]});
      rows.push_back({method.label, metric.name, std::nullopt, metric.overall});
    }
  }
  return rows;
}

void write_metrics(const std::filesystem::path& path, const Evaluation& evaluation) {
  TableWriter table(path, {"method", "metric", "t", "value", "stderr"});
  for (const auto& [method, metric, time, statistic] : metric_rows(evaluation)) {
    table.text(method);
    table.text(metric);
    table.number(time);
    table.number(statistic.value);
    table.number(statistic.error);
    table.end_row();
  }
  table.commit();
}

}  // namespace ddf
