#pragma once

#include <string>
#include <vector>

#include "host/files/observation_stream.hpp"
#include "host/jobs/filter.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {

using TimeList = std::vector<double>;
using TextList = std::vector<std::string>;

/// A random walk that is observed in column y, with these further lines.
inline Config walk_with(const std::string& lines = "") {
  return with_model("model = {states = ['x'], map = ['x'], noise = [1]}\n" + lines +
                    "\nobservation.names = ['y']");
}

inline std::vector<Sequence> piped(const Config& config, std::string_view csv, std::size_t piece) {
  std::vector<Sequence> sequences;
  const auto receive = [&](const ObservationRow& row) {
    if (row.sequence == sequences.size()) sequences.push_back({row.label});
    Sequence& own = sequences.at(row.sequence);
    own.times.push_back(row.time);
    own.observations.insert(own.observations.end(), row.values.begin(), row.values.end());
  };
  ObservationStream stream("data", observation_columns(config.problem), receive, [](auto&) {});
  for (std::size_t at = 0; at < csv.size(); at += piece) stream.feed(csv.substr(at, piece));
  return stream.finish().value_or(sequences);
}

inline std::vector<Sequence> at_once(const Config& config, const std::string& csv) {
  return parse_observations(csv, "data", observation_columns(config.problem), {});
}

/// As a file, after checking that a pipe gives the same.
inline std::vector<Sequence> table_in(const Config& config, const std::string& csv) {
  std::vector<Sequence> sequences = at_once(config, csv);
  CHECK(spelled(piped(config, csv, 5)) == spelled(sequences));
  return sequences;
}

inline void check_table_refused(const Config& config, const std::string& csv,
                                std::string_view cause) {
  CAPTURE(csv);
  check_refusal([&] { at_once(config, csv); }, cause);
  check_refusal([&] { piped(config, csv, 5); }, cause);
}

inline std::string table_at(const TextList& times) {
  std::string csv = "t;y\n";
  for (const std::string& time : times) csv += time + ";1\n";
  return csv;
}

}  // namespace ddf::test
