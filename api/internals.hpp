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

Problem problem_of(Document document);
/// For a variant such as "pf:particles=1e4".
Config config_for(const Problem& problem, const std::string& method);

Warn warnings_of(const Options& options);
Device device_of(const Options& options);

}  // namespace ddf::api
