// Problems, the symbols that trace them, and methods.
#include <nanobind/stl/map.h>

#include <map>
#include <variant>

#include "host/files/io/atomic_file.hpp"
#include "host/jobs/describe.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/settings/problem_reader.hpp"
#include "host/training/model_file.hpp"
#include "python/bindings/bindings.hpp"

namespace ddf::python {
namespace {

using Released = nb::call_guard<nb::gil_scoped_release>;

Budget budget_of(bool is_paper) { return is_paper ? Budget::kPaper : Budget::kQuick; }

Document overrides_of(const std::string& method, const Words& assignments) {
  Document overrides = parse_overrides(assignments);
  if (!method.empty()) overrides.overlay(parse_variant(method));
  return overrides;
}

StatedProblem replaced(const StatedProblem& problem, const std::string& method,
                       const Words& assignments) {
  return problem.with(overrides_of(method, assignments));
}

/// The names that a text gives its formulas: each with its length if it is a list, and else zero.
std::map<std::string, Index> names_in(const std::string& toml) {
  std::map<std::string, Index> names{{"t", 0}};
  const Document document = parse_toml(toml, api::kProblemText);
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
  Document document = parse_toml(toml, api::kProblemText);
  overlay_problem(document, parse_overrides(assignments));
  return StatedProblem(api::with_trace(std::move(document), trace));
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
      .def("add", nb::overload_cast<const std::string&, const api::Symbols&>(&Trace::add))
      .def("add",
           nb::overload_cast<const std::string&, const std::vector<api::Symbols>&>(&Trace::add))
      .def("toml", [](const Trace& self) { return to_toml(api::with_trace({}, self)); });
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
            return StatedProblem(load_problem(name.string()), budget_of(is_paper));
          },
          Released())
      .def_static(
          "parse",
          [](const std::string& toml, bool is_paper) {
            return StatedProblem(parse_toml(toml, api::kProblemText), budget_of(is_paper));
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
      .def_prop_ro("input_names", &StatedProblem::input_names)
      .def_prop_ro("label_name", [](Self self) { return self.problem().reading.label_column(); })
      .def_prop_ro("zone",
                   [](Self self) {
                     const Zone zone = self.problem().reading.zone;
                     return zone != nullptr ? name_of(zone) : "";
                   })
      .def_prop_ro("unit_microseconds",
                   [](Self self) {
                     const TimeUnit unit = self.problem().reading.unit.value_or(TimeUnit::kDay);
                     return has_fixed_length(unit) ? microseconds_in(unit) : 0;
                   })
      .def_prop_ro("counts_local_dates", [](Self self) {
        return !has_fixed_length(self.problem().reading.calendar_from({}).unit);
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
          "problem", [](Self self) { return StatedProblem(self.config().resolved); }, Released())
      .def_prop_ro("choice", &Estimator::choice)
      .def_prop_ro("is_trained", [](Self self) { return self.config().settings.is_trained(); })
      .def_prop_ro("method", [](Self self) { return self.config().settings.method->name; });
}

}  // namespace

void bind_subjects(nb::module_& module) {
  bind_tracing(module);
  bind_problem(module);
  bind_estimator(module);
}

}  // namespace ddf::python
