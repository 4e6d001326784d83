#include "api/internals.hpp"
#include "api/tracing.hpp"
#include "host/settings/problem_reader.hpp"

namespace ddf::api {
namespace {

constexpr const char* kTextSource = "the problem's text";

}  // namespace

Problem Access::problem_of(Document document) {
  Config config = resolve(document);
  return Problem(
      std::make_shared<Problem::Data>(Problem::Data{std::move(document), std::move(config)}));
}

Config config_for(const Problem& problem, const std::string& method) {
  Document document = Access::data(problem).document;
  overlay_problem(document, parse_variant(method));
  return resolve(document);
}

Problem Problem::load(const std::string& name_or_path) {
  return Access::problem_of(load_problem(name_or_path));
}

Problem Problem::parse(const std::string& toml) {
  return Access::problem_of(parse_toml(toml, kTextSource));
}

Problem Problem::from_trace(const detail::Trace& trace, const std::string& toml) {
  return Access::problem_of(with_trace(parse_toml(toml, kTextSource), trace));
}

Problem Problem::with(const std::vector<std::string>& assignments) const {
  Document document = data_->document;
  overlay_problem(document, parse_overrides(assignments));
  return Access::problem_of(std::move(document));
}

const std::vector<std::string>& Problem::state_names() const {
  return data_->config.problem.state_names;
}

const std::vector<std::string>& Problem::observation_names() const {
  return data_->config.problem.observation_names;
}

std::vector<std::string> Problem::input_names() const {
  const Inputs& inputs = data_->config.problem.inputs;
  return inputs.table ? std::vector<std::string>() : inputs.names;
}

std::string Problem::toml() const { return to_toml(data_->document); }

}  // namespace ddf::api
