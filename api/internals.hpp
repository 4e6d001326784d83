// What joins the public classes to the library's own.
#pragma once

#include <span>
#include <vector>
#include "backend/device.hpp"
#include "core/filter.hpp"
#include "core/sequence.hpp"
#include "host/execution/listeners.hpp"
#include "host/methods/estimator.hpp"
#include "include/ddf/api.hpp"

namespace ddf::api {

struct Problem::Data {
  /// Only what the user gave, since the defaults depend on the method, which is chosen later.
  Document document;
  Config config;
};

struct detail::Access {
  static Problem problem_of(Document document);
  static const Problem::Data& data(const Problem& problem) { return *problem.data_; }

  static Filter filter_of(Estimator estimator, const Options& options);

  /// A function or an operator of a problem file, by its name.
  static Symbol call(const std::string& name, Symbols operands) {
    return Symbol::apply(name.c_str(), std::move(operands));
  }
  /// Of a list, from one.
  static Symbol element(const std::string& name, std::ptrdiff_t index);
  static Symbol symbol_of(Node node);
  static const Node& node(const Symbol& symbol) { return *symbol.node_; }
};

using detail::Access;

/// For a variant such as "pf:particles=1e4".
Config config_for(const Problem& problem, const std::string& method);

/// `stage` is that of the job's sequences.
Listeners listeners_of(const Options& options, const std::string& stage = "filter");

/// Throws an InputError unless the row has the problem's sizes and numbers within their limits.
void check_row(const ddf::Problem& problem, double time, const std::vector<double>& observations,
               const std::vector<double>& inputs);
std::vector<ddf::Sequence> taken_in(const std::vector<Sequence>& sequences,
                                    const ddf::Problem& problem);
std::vector<std::vector<double>> split_rows(std::span<const double> values, Index width);
Sequence published(ddf::Sequence sequence, const ddf::Problem& problem);
Estimate published(ddf::Estimate estimate);
std::vector<std::vector<Estimate>> published(std::vector<std::vector<ddf::Estimate>> estimates);
DeviceOptions device_options(const Options& options);
Device device_of(const Options& options);

}  // namespace ddf::api
