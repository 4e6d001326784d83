#include "host/settings/problem_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <memory>
#include <numeric>
#include <set>

#include "core/base/nearest.hpp"
#include "host/files/data_files.hpp"
#include "host/settings/constants.hpp"
#include "host/settings/formula_reader.hpp"
#include "host/settings/presets.hpp"
#include "host/settings/table_settings.hpp"

namespace ddf {
namespace {

/// The names become columns of one table, where letter case does not count.
void check_names(const Reader& reader, const Problem& problem) {
  std::set<std::string> taken;
  const auto claim = [&](const std::string& key, const std::string& name) {
    std::string folded = name;
    for (char& letter : folded)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (name.empty()) reader.fail(key, "a name cannot be empty");
    if (!taken.insert(folded).second) {
      reader.fail(
          key,
          fmt::format("the name '{}' is taken by another column, whatever its letter case", name));
    }
  };
  claim("data.sequence", problem.reading.label_column());
  claim("time.column", problem.time.column);
  for (const std::string& name : problem.state_names) claim("model.states", name);
  for (const std::string& name : problem.observation_names) claim("observation.names", name);
  for (const std::string& name : problem.inputs.names) claim("inputs.names", name);
}

void read_time(Reader& reader, Constants& constants, Problem& problem) {
  TableReading& reading = problem.reading;
  TimeGrid& time = problem.time;
  time.start = reading.start;
  reader.read("time.column", time.column);
  if (problem.traits().is_map && is_default(reader.take("time.step"))) {
    time.step = 1;
    reading.maps_days_by_default = !reading.unit;
  }
  constants.read("time.step", time.step, Bounds::positive(1e15));
  reader.read("time.count", time.count, {1, 1e7});
  if (time.step < 1e-12 * std::abs(time.start)) {
    reader.fail("time.step", "is lost in rounding beside time.start");
  }
  time.starts_observed = reading.starts_at_first_row;
  reading.step = time.step;
  // Rows without times get those of the grid, unless the start is a date that only the data give.
  if (!reading.starts_at_first_row || !reading.start_date)
    reading.row_time = [time](int row) { return time.time(row); };
}

/// Dated inputs and observations must count from one date, which is then the inputs' first. The
/// prior stays at each sequence's first row.
void count_from_inputs(Reader& reader, const Calendar& calendar, Problem& problem) {
  TableReading& reading = problem.reading;
  if (problem.traits().reads_time) {
    reader.fail("inputs.file",
                "its times are dates and the formulas read t, so set time.start to the date at "
                "which t is zero");
  }
  reader.record({"time.start", {std::string("first")}});
  reader.record({"time.origin", {calendar.text_of(0)}});
  reading.start_date = calendar.instant_of(0);
  reading.starts_at_first_row = problem.time.starts_observed = true;
  reading.row_time = {};
}

InputTable read_input_file(Reader& reader, const std::string& path, Problem& problem) {
  const Inputs& inputs = problem.inputs;
  ColumnNames columns{problem.time.column, inputs.names, {}, problem.reading};
  columns.reading.needs_labels = false;
  columns.reading.maps_days_by_default = false;
  std::vector<Sequence> sequences = read_observations(path, columns, {});
  if (sequences.size() > 1)
    reader.fail("inputs.file",
                "it has several sequences; inputs that differ between sequences belong in the "
                "table of observations");
  Sequence& rows = sequences.front();
  if (rows.calendar && !problem.reading.start_date)
    count_from_inputs(reader, *rows.calendar, problem);
  InputTable table{inputs.names.size(), std::move(rows.times), std::move(rows.observations)};
  if (const auto empty = table.fill_gaps(inputs.interpolation))
    reader.fail("inputs.file",
                fmt::format("the input {} has no value at any time", inputs.names[*empty]));
  return table;
}

void read_inputs(Reader& reader, Problem& problem) {
  Inputs& inputs = problem.inputs;
  inputs.names = problem.formulas->text.input_names;
  if (inputs.names.empty()) return;
  reader.read<Interpolation>("inputs.interpolation", inputs.interpolation,
                             {{"hold", Interpolation::kHold}, {"linear", Interpolation::kLinear}});
  const Value* file = reader.take("inputs.file");
  if (file == nullptr) return;
  std::string path;
  reader.read("inputs.file", path);
  const bool brought = file->table && file->table->width == inputs.names.size();
  inputs.table =
      brought ? file->table : std::make_shared<InputTable>(read_input_file(reader, path, problem));
  reader.record({"inputs.file", {path, file->origin, {}, inputs.table}});
}

std::vector<int> read_resets(Reader& reader, const std::vector<std::string>& states) {
  std::vector<std::string> names;
  if (reader.take("model.reset") != nullptr) reader.read("model.reset", names);
  std::vector<int> resets;
  for (const std::string& name : names) {
    const auto state = std::ranges::find(states, name);
    if (state == states.end())
      reader.fail("model.reset", fmt::format("'{}' is no state; did you mean '{}'?", name,
                                             nearest_name(name, states)));
    resets.push_back(static_cast<int>(state - states.begin()));
  }
  return resets;
}

/// The directions of the section `coordinates`. Without it, a ring's sites are its one coordinate.
std::vector<Coordinate> read_coordinates(Reader& reader, Constants& constants,
                                         const Problem& problem) {
  constexpr Bounds kPlace{-1e15, 1e15};
  const std::vector<int>& sites = problem.traits().observed_sites;
  const auto at_sites = [&](const std::vector<double>& states) {
    std::vector<double> sensors(sites.size());
    std::ranges::transform(sites, sensors.begin(), [&](int site) { return states[site]; });
    return sensors;
  };
  std::vector<Coordinate> all;
  std::set<std::string> seen;
  for (const Entry& entry : reader.document().entries()) {
    // Such as "coordinates.east.", or "coordinates." itself where the one direction has no name.
    const std::string prefix = entry.key.substr(0, entry.key.rfind('.') + 1);
    if (!prefix.starts_with("coordinates.") || !seen.insert(prefix).second) continue;
    Coordinate& own = all.emplace_back(
        Coordinate{constants.by_site(prefix + "states", problem.states(), kPlace)});
    own.sensors = sites.empty() || reader.take(prefix + "sensors") != nullptr
                      ? constants.by_site(prefix + "sensors", problem.observed(), kPlace)
                      : at_sites(own.states);
    constants.read(prefix + "period", own.period, {0, kPlace.most});
  }
  if (!all.empty() || sites.empty()) return all;
  std::vector<double> ring(problem.states());
  std::iota(ring.begin(), ring.end(), 0);
  return {{ring, at_sites(ring), static_cast<double>(problem.states())}};
}

/// Marks parameters as known keys. One that no formula uses is a slip if it comes from the command
/// line, or if it resembles one of the preset's, and is otherwise harmless.
void take_parameters(Reader& reader, const std::set<std::string>& used, const Preset* preset) {
  for (const std::string& name : used) reader.take("parameters." + name);
  const Document inherited = preset == nullptr ? Document() : preset->parsed();
  for (const auto& [key, value] : inherited.entries()) {
    // The user may have replaced the formulas that read the preset's sizes and parameters.
    if (key.starts_with("model.") || key.starts_with("parameters.")) reader.take(key);
    if (key.starts_with("parameters.")) reader.reject_slips_of(key);
  }
  for (const auto& [key, value] : reader.document().entries()) {
    if (key.starts_with("parameters.") && !value.origin.starts_with("--")) reader.take(key);
  }
}

/// The keys of a section that say in other words what its key `part` says.
std::vector<const char*> rivals_of(const std::string& section, const std::string& part) {
  const std::string key = section + part;
  if (key == "observation.log_likelihood") return {"function", "variance", "covariance", "law"};
  if (key == "observation.law")
    return {"function", "variance", "covariance", "period", "log_likelihood", "draw"};
  if (key == "observation.function") return {"law"};
  if (key == "model.map") return {"drift", "diffusion"};
  if (key == "model.drift") return {"map", "noise"};
  if (key == "inputs.file") return {"draw"};
  if (key == "inputs.draw") return {"file"};
  // A model may have a parameter that is called `mean` or `variance`.
  if (section == "parameters." || section == "definitions.") return {};
  if (part == "mean") return {"mixture"};
  if (part == "variance") return {"mixture", "covariance"};
  if (part == "covariance") return {"mixture", "variance"};
  if (part == "mixture") return {"mean", "variance", "covariance"};
  return {};
}

}  // namespace

Problem read_problem(Reader& reader) {
  const Document& document = reader.document();
  const Preset* preset = read_preset(reader);
  Problem problem{.name = preset == nullptr ? "the problem" : std::string(preset->name)};
  if (document.find("model.drift") == nullptr && document.find("model.map") == nullptr)
    reader.reject_slips_of("preset");
  if (preset == nullptr) reader.read("name", problem.name);
  ModelText text = read_formulas(reader);
  Constants constants(reader, text);
  if (reader.take("observation.period") != nullptr)
    text.periods = constants.numbers("observation.period", text.observed(), {0, 1e15});
  problem.formulas = compile_model(text);
  problem.parameters = text.parameter_values();
  problem.state_names = text.state_names;
  problem.observation_names = text.observation_names;
  problem.resets = read_resets(reader, problem.state_names);
  problem.prior = constants.mixture("prior", problem.states());
  if (problem.prior.empty()) reader.require("prior.mean");
  problem.path_prior = constants.mixture("path_prior", problem.states());
  if (problem.path_prior.empty()) problem.path_prior = problem.prior;
  const bool is_constant = problem.traits().noise == SensorNoise::kConstant;
  problem.noise = is_constant ? constants.covariance("observation.", problem.observed(), false)
                              : CovarianceMatrix::diagonal(std::vector(problem.observed(), 1.0));
  problem.reading = read_table_settings(reader);
  read_time(reader, constants, problem);
  if (text.is_map) reader.read("time.substeps", problem.map_substeps, {1, 1e6});
  read_inputs(reader, problem);
  problem.coordinates = read_coordinates(reader, constants, problem);
  std::set<std::string> used = constants.used();
  used.insert(problem.formulas->used_parameters.begin(), problem.formulas->used_parameters.end());
  take_parameters(reader, used, preset);
  check_names(reader, problem);
  return problem;
}

void overlay_problem(Document& document, const Document& later) {
  for (const Entry& entry : later.entries()) {
    const std::string section = entry.key.substr(0, entry.key.rfind('.') + 1);
    for (const char* rival : rivals_of(section, entry.key.substr(section.size())))
      document.erase(section + rival);
  }
  document.overlay(later);
}

bool is_problem_key(const std::string& key) {
  const auto starts_it = [&](const char* prefix) { return key.starts_with(prefix); };
  const auto prefixes = {"preset",      "model.",       "parameters.", "definitions.", "prior.",
                         "path_prior.", "observation.", "time.",       "inputs."};
  // The rest say how a model is integrated or a table is read.
  constexpr std::array kOthers{"time.substeps", "time.scheme", "time.order", "time.zone",
                               "observation.missing"};
  return std::ranges::count(kOthers, key) == 0 && std::ranges::any_of(prefixes, starts_it);
}

}  // namespace ddf
