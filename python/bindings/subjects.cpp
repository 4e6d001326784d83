// Problems, the symbols that trace them, and methods.
#include <nanobind/stl/map.h>

#include <map>
#include <variant>

#include "api/internals.hpp"
#include "api/tracing.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/io/outputs.hpp"
#include "host/jobs/describe.hpp"
#include "host/jobs/fit.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/training/model_file.hpp"
#include "python/bindings/bindings.hpp"

namespace ddf::python {
namespace {

constexpr const char* kTextName = "the problem's text";
using Released = nb::call_guard<nb::gil_scoped_release>;

Budget budget_of(bool is_paper) { return is_paper ? Budget::kPaper : Budget::kQuick; }

Document overrides_of(const std::string& method, const Words& assignments) {
  Document overrides = parse_overrides(assignments);
  if (!method.empty()) overrides.overlay(parse_variant(method));
  return overrides;
}

StatedProblem replaced(const StatedProblem& problem, const std::string& method,
                       const Words& assignments) {
  Document document = problem.document;
  overlay_problem(document, overrides_of(method, assignments));
  return StatedProblem::of(std::move(document), problem.budget);
}

/// The names that a text gives its formulas: each with its length if it is a list, and else zero.
std::map<std::string, Index> names_in(const std::string& toml) {
  std::map<std::string, Index> names{{"t", 0}};
  const Document document = parse_toml(toml, kTextName);
  for (const auto& [key, value] : document.entries()) {
    const auto* list = std::get_if<Value::List>(&value.data);
    if (key.starts_with("parameters.") || key.starts_with("definitions."))
      names[key.substr(key.find('.') + 1)] = list == nullptr ? 0 : std::ssize(*list);
    if (key == "model.states" && list != nullptr) names[key] = std::ssize(*list);
  }
  Reader reader(document);
  Words inputs;
  reader.read("inputs.names", inputs);
  for (const std::string& input : inputs) names[input] = 0;
  return names;
}

StatedProblem traced(const api::detail::Trace& trace, const std::string& toml,
                     const Words& assignments) {
  Document document = parse_toml(toml, kTextName);
  overlay_problem(document, parse_overrides(assignments));
  return StatedProblem::of(with_trace(std::move(document), trace));
}

void bind_tracing(nb::module_& module) {
  using api::Symbol;
  using api::detail::Trace;
  nb::class_<Symbol>(module, "Term")
      .def(nb::init<double>())
      .def_static("named", &Symbol::named)
      .def_static("element", &api::Access::element)
      .def_static("call", &api::Access::call);
  nb::class_<Trace>(module, "Trace")
      .def(nb::init<>())
      .def_rw("states", &Trace::states)
      .def_rw("is_map", &Trace::is_map)
      .def_rw("drift", &Trace::drift)
      .def_rw("diagonal", &Trace::diagonal)
      .def_rw("rows", &Trace::rows)
      .def_rw("function", &Trace::function)
      .def_rw("log_likelihood", &Trace::log_likelihood)
      .def_rw("law", &Trace::law)
      .def_rw("draw", &Trace::draw);
  module.def("variables", [](const std::string& letter, Index count) {
    return api::detail::variables(letter.at(0), count);
  });
  module.def("names_in", names_in);
}

void bind_problem(nb::module_& module) {
  using Self = const StatedProblem&;
  nb::class_<StatedProblem>(module, "Problem")
      .def_static(
          "load",
          [](const std::filesystem::path& name, bool is_paper) {
            return StatedProblem::of(load_problem(name.string()), budget_of(is_paper));
          },
          Released())
      .def_static(
          "parse",
          [](const std::string& toml, bool is_paper) {
            return StatedProblem::of(parse_toml(toml, kTextName), budget_of(is_paper));
          },
          Released())
      .def_static("trace", traced, Released())
      .def("replace", replaced, Released())
      .def("toml", [](Self self) { return text_of(to_toml(self.document)); })
      .def("save",
           [](Self self, const std::filesystem::path& path) {
             check_outputs({path}, inputs_of(self.config));
             write_file(path, to_toml(self.document));
           })
      .def("describe",
           [](Self self, const std::string& method) {
             return text_of(describe(self.config_for(method)));
           })
      .def_prop_ro("is_paper", [](Self self) { return self.budget == Budget::kPaper; })
      .def_prop_ro("name", [](Self self) { return text_of(self.problem().name); })
      .def_prop_ro("time_name", [](Self self) { return self.problem().time.column; })
      .def_prop_ro("state_names", [](Self self) { return self.problem().state_names; })
      .def_prop_ro("observation_names", [](Self self) { return self.problem().observation_names; })
      .def_prop_ro("input_names", [](Self self) {
        return self.problem().inputs.table ? Words() : self.problem().inputs.names;
      });
}

void bind_estimator(nb::module_& module) {
  using Self = const Estimator&;
  nb::class_<Estimator>(module, "Estimator")
      .def_static(
          "classical", [](const StatedProblem& problem) { return Estimator("", problem.config); },
          Released())
      .def_static(
          "for_fit", [](const StatedProblem& problem) { return estimator_for_fit(problem.config); },
          Released())
      .def_static(
          "load", [](const std::filesystem::path& path) { return Estimator("", load_model(path)); },
          Released())
      .def(
          "replace",
          [](Self self, const std::string& method, const Words& assignments) {
            return estimator_from("", self.model(), overrides_of(method, assignments));
          },
          Released())
      .def(
          "save",
          [](Self self, const std::filesystem::path& path) {
            check_outputs({path}, inputs_of(self.config()));
            save_model(path, self.model());
          },
          Released())
      .def(
          "problem", [](Self self) { return StatedProblem::of(self.config().resolved); },
          Released())
      .def_prop_ro("choice", &Estimator::choice)
      .def_prop_ro("is_trained", [](Self self) { return self.config().settings.is_trained(); })
      .def_prop_ro("method", [](Self self) { return self.config().settings.method->name; });
}

}  // namespace

StatedProblem StatedProblem::of(Document document, Budget budget) {
  Config config = resolve(document, budget);
  return {std::move(document), budget, std::move(config)};
}

Config StatedProblem::config_for(const std::string& method) const {
  return method.empty() ? config : replaced(*this, method, {}).config;
}

void bind_subjects(nb::module_& module) {
  bind_tracing(module);
  bind_problem(module);
  bind_estimator(module);
}

}  // namespace ddf::python
