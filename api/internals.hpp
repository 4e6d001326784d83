// What joins the public classes to the library's own.
#pragma once

#include <span>
#include <vector>

#include "host/report/reported_jobs.hpp"
#include "include/ddf/api.hpp"

namespace ddf::api {

/// A problem as the user gave it. That is kept beside its resolved form, since the defaults depend
/// on the method, which is chosen later.
struct StatedProblem {
  Document document;
  Budget budget;
  Config config;

  explicit StatedProblem(Document given, Budget wanted = Budget::kQuick)
      : document(std::move(given)), budget(wanted), config(resolve(document, budget)) {}

  StatedProblem with(const Document& overrides) const;
  /// Resolves it for a method such as "pf:particles=1e4", or for its own if that is empty.
  Config config_for(const std::string& method) const;
  /// The job that trains and evaluates that method.
  RunJob run_job(const std::string& method, const std::filesystem::path& folder) const;
  const ddf::Problem& problem() const { return config.stated(); }
  /// The inputs that come with each row.
  std::vector<std::string> input_names() const;
};

/// What messages call the text of a problem that came from no file.
constexpr const char* kProblemText = "the problem's text";

struct Problem::Data : StatedProblem {};

struct detail::Access {
  static Problem problem_of(StatedProblem stated) {
    return Problem(std::make_shared<Problem::Data>(Problem::Data{std::move(stated)}));
  }
  static const StatedProblem& data(const Problem& problem) { return *problem.data_; }

  static Filter filter_of(Estimator estimator, const Options& options);

  /// Applies a function or an operator of a problem file, by its name.
  static Symbol call(const std::string& name, Symbols operands) {
    return Symbol::apply(name.c_str(), std::move(operands));
  }
  /// The symbol name[index], counted from one.
  static Symbol element(const std::string& name, std::ptrdiff_t index);
  static Symbol symbol_of(Node node);
  static const Node& node(const Symbol& symbol) { return *symbol.node_; }
};

using detail::Access;

/// Adds a traced model as the keys of a problem file. It is then read as a written one is, and so
/// fits in a model file.
Document with_trace(Document document, const detail::Trace& trace);

/// `stage` is the name under which Options::progress hears of the job's sequences.
Listeners listeners_of(const Options& options, const std::string& stage = "filter");

/// Throws an InputError unless the row has the problem's sizes and numbers within their limits.
void check_row(const ddf::Problem& problem, double time, const std::vector<double>& observations,
               const std::vector<double>& inputs);

// `taken_in` checks the public types and turns them into the library's; `published` turns back.
std::vector<ddf::Sequence> taken_in(const std::vector<Sequence>& sequences,
                                    const ddf::Problem& problem);
std::vector<std::vector<double>> split_rows(std::span<const double> values, Index width);
Sequence published(ddf::Sequence sequence, const ddf::Problem& problem);
Estimate published(ddf::Estimate estimate);
std::vector<std::vector<Estimate>> published(std::vector<std::vector<ddf::Estimate>> estimates);
DeviceOptions device_options(const Options& options);
Device device_of(const Options& options);

}  // namespace ddf::api
