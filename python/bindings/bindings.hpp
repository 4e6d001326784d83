// The extension ddf._core. It is private to the package.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <string>
#include <vector>

#include "api/internals.hpp"

namespace ddf::python {

namespace nb = nanobind;

using api::StatedProblem;
using Words = std::vector<std::string>;

struct Sequences {
  std::vector<Sequence> all;

  Index rows() const;
};

/// Makes a Python string, also of text from a user's file that is not valid UTF-8.
nb::str text_of(std::string_view bytes);

void bind_subjects(nb::module_& module);
void bind_data(nb::module_& module);
void bind_jobs(nb::module_& module);
void bind_studies(nb::module_& module);
void bind_stepping(nb::module_& module);

}  // namespace ddf::python
