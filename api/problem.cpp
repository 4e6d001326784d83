// Loading, parsing and changing problems.
#include "api/internals.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf::api {

StatedProblem StatedProblem::with(const Document& overrides) const {
  Document changed = document;
  overlay_problem(changed, overrides);
  return StatedProblem(std::move(changed), budget);
}

Config StatedProblem::config_for(const std::string& method) const {
  return method.empty() ? config : with(parse_variant(method)).config;
}

RunJob StatedProblem::run_job(const std::string& method,
                              const std::filesystem::path& folder) const {
  const Config own = config_for(method);
  return {own, config_for(own.settings.method->name), method, {folder}};
}

std::vector<std::string> StatedProblem::input_names() const {
  return problem().inputs.table ? std::vector<std::string>() : problem().inputs.names;
}

Problem Problem::load(const std::string& name_or_path) {
  return Access::problem_of(StatedProblem(load_problem(name_or_path)));
}

Problem Problem::parse(const std::string& toml) {
  return Access::problem_of(StatedProblem(parse_toml(toml, kProblemText)));
}

Problem Problem::from_trace(const detail::Trace& trace, const std::string& toml) {
  return Access::problem_of(StatedProblem(with_trace(parse_toml(toml, kProblemText), trace)));
}

Problem Problem::with(const std::vector<std::string>& assignments) const {
  return Access::problem_of(data_->with(parse_overrides(assignments)));
}

const std::vector<std::string>& Problem::state_names() const {
  return data_->problem().state_names;
}

const std::vector<std::string>& Problem::observation_names() const {
  return data_->problem().observation_names;
}

std::vector<std::string> Problem::input_names() const { return data_->input_names(); }

std::string Problem::toml() const { return to_toml(data_->document); }

}  // namespace ddf::api
