#pragma once

#include "core/base/layout.hpp"
#include "tests/stated/support.hpp"

namespace ddf::test {

/// Settings with which a chain trains in milliseconds.
inline Assignments tiny_chain(const Assignments& more = {}) {
  Assignments all{"time.count=2", "time.scheme=auto",
                  "train = {steps=3, first_factor=1, substeps=2, batch=16, groups=4, pool=16}",
                  "network = {form='chain', width=8, gradient_width=5, encoder_width=9}",
                  "normalizer = {samples=256, train_samples=32, forecast_samples=32}"};
  append(all, more);
  return all;
}

inline Config chain_of(const std::string& toml, const Assignments& assignments) {
  Document document = parse_toml("name = 'p'\n" + toml, "p.toml");
  document.overlay(parse_overrides(assignments));
  return resolve(document);
}

}  // namespace ddf::test
