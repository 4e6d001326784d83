// What joins the public classes to the library's own.
#pragma once

#include "backend/device.hpp"
#include "host/settings/config.hpp"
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

  static Symbol symbol_of(Node node);
  static const Node& node(const Symbol& symbol) { return *symbol.node_; }
};

using detail::Access;

/// For a variant such as "pf:particles=1e4".
Config config_for(const Problem& problem, const std::string& method);

Warn warnings_of(const Options& options);
Device device_of(const Options& options);

}  // namespace ddf::api
