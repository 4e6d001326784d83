#include "host/methods/relay_filter.hpp"

#include <any>
#include <cmath>
#include <deque>

#include "host/methods/forwarding_filter.hpp"
#include "host/methods/supervisor.hpp"

namespace ddf {
namespace {

/// The classical filter catches up from the prior. A stream may never end, so after twice this many
/// rows it starts from the trained filter's estimate of at least so many rows ago.
constexpr std::size_t kRowsKept = 512;

class FallbackFilter final : public ForwardingFilter {
 public:
  FallbackFilter(Backend& backend, const Estimator& estimator)
      : backend_(backend),
        supervisor_(estimator),
        trained_(supervisor_.make_filter(backend, doubts_)) {}

  void restart(SequenceRange sequences) override {
    classical_.reset();
    run_ = {sequences};
    doubts_.clear();
    trained_->restart(sequences);
  }

  void predict(double time, std::span<const double> inputs) override {
    if (!classical_) run_.rows.push_back({time, {inputs.begin(), inputs.end()}});
    step([&](Filter& filter) { filter.predict(time, inputs); });
  }

  void update(std::span<const double> observations) override {
    if (!classical_) run_.rows.back().observations.assign(observations.begin(), observations.end());
    step([&](Filter& filter) { filter.update(observations); });
  }

  std::vector<Estimate> estimates() override {
    std::vector<Estimate> all;
    if (!classical_) step([&](Filter& filter) { all = filter.estimates(); });
    if (classical_) {
      all = classical_->estimates();
      if (auto& log_evidence = all.front().log_evidence) *log_evidence += run_.earlier_evidence;
    } else {
      forget_old_rows(all.front());
    }
    adopt_warnings(answering());
    return all;
  }

  Snapshot snapshot() override { return std::pair{run_, answering().snapshot()}; }

  void restore(const Snapshot& snapshot) override {
    const auto& [run, inner] = std::any_cast<const std::pair<Run, Snapshot>&>(snapshot);
    classical_.reset();
    run_ = run;
    doubts_.clear();
    if (run_.substitute) start_classical();
    answering().restore(inner);
  }

 private:
  struct Row {
    double time = 0;
    std::vector<double> inputs,
        observations;                  ///< A row that was only predicted has no observations.
    std::optional<Estimate> estimate;  ///< Kept for a row that may become the first.
  };
  struct Run {
    SequenceRange sequence;
    std::deque<Row> rows;
    std::shared_ptr<const Estimator> substitute;  ///< Null while the trained filter answers.
    double earlier_evidence = 0;  ///< The log-evidence of the rows that were forgotten.
  };

  Filter& answering() override { return classical_ ? *classical_ : *trained_; }

  template <class Step>
  void step(const Step& take) {
    if (classical_) return take(*classical_);
    try {
      take(*trained_);
    } catch (const BlowUp&) {
      if (doubts_.empty()) throw;
    }
    if (!doubts_.empty()) fall_back();
  }

  void forget_old_rows(const Estimate& estimate) {
    std::deque<Row>& rows = run_.rows;
    if (rows.size() % kRowsKept != 1 || rows.size() == 1) return;
    rows.back().estimate = estimate;
    if (rows.size() > 2 * kRowsKept) rows.erase(rows.begin(), rows.begin() + kRowsKept);
  }

  void start_classical() {
    classical_ = run_.substitute->make_filter(backend_);
    classical_->restart(run_.sequence);
  }

  /// Makes the first row's estimate the prior. The row's observations are in that already.
  void start_at(Row& first, Config& config) {
    std::vector<double> variances = first.estimate->sd;
    for (double& variance : variances) variance *= variance;
    config.problem.prior = {{first.estimate->mean, CovarianceMatrix::diagonal(variances)}};
    config.problem.time.start = first.time;
    config.problem.time.starts_observed = false;
    first.observations.assign(first.observations.size(), NAN);
    run_.earlier_evidence = first.estimate->log_evidence.value_or(0);
  }

  void fall_back() {
    pass_on(supervisor_.announce(doubts_.begin()->second));
    Config config = supervisor_.substitute().config();
    if (run_.rows.front().estimate) start_at(run_.rows.front(), config);
    run_.substitute = std::make_shared<const Estimator>("", std::move(config));
    start_classical();
    for (const Row& row : std::exchange(run_.rows, {})) {
      classical_->take_warnings();  // They are about rows that have been answered.
      classical_->predict(row.time, row.inputs);
      if (!row.observations.empty()) classical_->update(row.observations);
    }
  }

  Backend& backend_;
  Supervisor supervisor_;
  Doubts doubts_;
  Run run_;
  std::unique_ptr<Filter> trained_, classical_;
};

}  // namespace

std::unique_ptr<Filter> make_live_filter(Backend& backend, const Estimator& estimator) {
  if (!estimator.config().settings.is_trained()) return estimator.make_filter(backend);
  return std::make_unique<FallbackFilter>(backend, estimator);
}

}  // namespace ddf
