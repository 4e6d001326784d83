// Tables of numbers with all their digits, against pandas.
#include <fmt/core.h>

#include "bench/cases.hpp"
#include "bench/contest.hpp"
#include "core/base/normal.hpp"
#include "host/jobs/tables.hpp"

namespace ddf::bench {
namespace {

constexpr int kTableRows = 50'000;
constexpr int kTableStates = 10;

/// A filter's results for one sequence, made up.
class MadeUpTable {
 public:
  explicit MadeUpTable(const Contest& contest)
      : path_(contest.exchange().folder() / "table.csv"),
        config_(
            configured("ou-1", Budget::kQuick, {fmt::format("model.dimension={}", kTableStates)})) {
    for (int row = 0; row < kTableRows; ++row) add_row(row);
    write();
  }

  const std::filesystem::path& path() const { return path_; }
  void write() const { write_estimates(path_, config_.problem, {&sequence_, 1}, estimates_, {}); }

  /// With the results' columns as the observations.
  ColumnNames columns() const {
    ColumnNames names{"t"};
    for (const char* kind : {"mean_", "sd_"}) {
      for (const std::string& state : config_.problem.state_names)
        names.values.push_back(kind + state);
    }
    names.values.insert(names.values.end(), {"log_evidence", "ess"});
    return names;
  }
  /// [rows][those columns]
  const std::vector<double>& cells() const { return cells_; }

 private:
  void add_row(int row) {
    const auto next = [this] {
      return cells_.emplace_back(normal_at({}, std::ssize(cells_), 0) / 3.0);
    };
    sequence_.times.push_back(0.1 * (row + 1));
    Estimate& estimate = estimates_.front().emplace_back();
    for (int i = 0; i < kTableStates; ++i) estimate.mean.push_back(next());
    for (int i = 0; i < kTableStates; ++i) estimate.sd.push_back(next());
    estimate.log_evidence = next();
    estimate.ess = next();
  }

  std::filesystem::path path_;
  Config config_;
  Sequence sequence_{.label = "0"};
  std::vector<std::vector<Estimate>> estimates_{1};
  std::vector<double> cells_;
};

void time_in_bytes(Contest& contest, const MadeUpTable& table, const Job& job) {
  const std::vector<Timing> timings = contest.time(job, "pandas");
  const double megabytes = static_cast<double>(std::filesystem::file_size(table.path())) / 1e6;
  fmt::print("  {}, {:.1f} MB: ours {:.0f} MB/s, the peer's {:.0f} MB/s\n", contest.name(),
             megabytes, megabytes / timings[0].median, megabytes / timings[1].median);
}

/// Starts pandas, and checks what it finds in the table.
void start_pandas(Contest& contest, const MadeUpTable& table, const char* job, double tolerance) {
  std::vector<std::string> command = table.columns().values;
  command.insert(command.begin(), {"pandas_csv.py", job});
  contest.start_peer(command);
  require_agreement(contest.name() + ": the table", table.cells(),
                    contest.exchange().receive("cells"), tolerance);
}

void race_reading(Contest& contest) {
  const MadeUpTable table(contest);
  const auto read = [&, columns = table.columns()](const Device& /*device*/) {
    return read_observations(table.path(), columns, [](const std::string& /*warning*/) {});
  };
  if (read(contest.device()).at(0).observations != table.cells())
    throw Error("csv-read: the numbers that were read are not those that were written");
  start_pandas(contest, table, "read", 1e-12);
  time_in_bytes(contest, table, read);
}

void race_writing(Contest& contest) {
  const MadeUpTable table(contest);
  start_pandas(contest, table, "write", 0);
  time_in_bytes(contest, table, [&](const Device& /*device*/) { table.write(); });
}

}  // namespace

void run_csv_cases(Session& session) {
  hold_contest(session, "csv-read", Cores::kOne, race_reading);
  hold_contest(session, "csv-write", Cores::kOne, race_writing);
}

}  // namespace ddf::bench
