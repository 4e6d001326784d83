// The extension ddf._core. It is private to the package, whose _core.pyi describes it.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <string>
#include <vector>

#include "core/sequence.hpp"
#include "host/settings/config.hpp"

namespace ddf::python {

namespace nb = nanobind;

using Words = std::vector<std::string>;

/// What the user gave, since the defaults depend on the method, which is chosen later.
struct StatedProblem {
  Document document;
  Budget budget = Budget::kQuick;
  Config config;

  static StatedProblem of(Document document, Budget budget = Budget::kQuick);
  Config config_for(const std::string& method) const;
  const Problem& problem() const { return config.stated(); }
};

struct Sequences {
  std::vector<Sequence> all;

  Index rows() const;
};

/// Text that came from a user's file need not be UTF-8.
nb::object text_of(const std::string& bytes);

void bind_subjects(nb::module_& module);
void bind_data(nb::module_& module);
void bind_jobs(nb::module_& module);
void bind_studies(nb::module_& module);
void bind_stepping(nb::module_& module);

}  // namespace ddf::python
