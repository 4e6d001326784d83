#include <fmt/format.h>
#include "core/base/error.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/table_writer.hpp"
#include "host/report/report.hpp"

namespace ddf {

void write_metrics(const std::filesystem::path& path, const Evaluation& evaluation) {
  TableWriter table(path, {"method", "metric", "t", "value", "stderr"});
  for (const MethodResult& method : evaluation.methods) {
    for (const Metric& metric : method.metrics) {
      const auto write_row = [&](std::optional<double> time, const Statistic& statistic) {
        table.text(method.label);
        table.text(metric.name);
        table.number(time);
        table.number(statistic.value);
        table.number(statistic.error);
        table.end_row();
      };
      for (std::size_t k = 0; k < metric.by_time.size(); ++k) {
        write_row(evaluation.times.at(k), metric.by_time[k]);
      }
      write_row(std::nullopt, metric.overall);
    }
  }
  table.commit();
}

void prepare_report_folder(const std::filesystem::path& folder, const Paths& inputs) {
  prepare_folder(folder, {"metrics.csv", "report.html"}, inputs);
}

void write_report_folder(const std::filesystem::path& folder, const Evaluation& evaluation) {
  write_metrics(folder / "metrics.csv", evaluation);
  write_file(folder / "report.html", report_html(evaluation));
}

}  // namespace ddf
