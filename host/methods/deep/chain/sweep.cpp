#include "host/methods/deep/chain/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/layout.hpp"
#include "models/input_path.hpp"

namespace ddf {
namespace {

/// The energy of a particle whose likelihood has no value.
constexpr float kRuledOut = 1e30F;

/// Turns the encoder's [outputs][sites] into [sites][outputs].
std::vector<std::int32_t> by_site_table(const ChainNetwork& network) {
  const int outputs = network.encoded_rows();
  const int sites = network.graph().sites;
  std::vector<std::int32_t> table(Index{outputs} * sites);
  for (int k = 0; k < std::ssize(table); ++k) table[k] = k % outputs * sites + k / outputs;
  return table;
}

/// Pieced paths see each block of the chain from this many steps after its end.
constexpr int kLag = kLongestUnbroken / 4;
constexpr int kBlock = kLongestUnbroken - kLag;

/// A sensor of a standardised state z: its innovation is offset − slope · z, in deviations.
struct Line {
  double offset, slope, log_width;
};

/// The lines of one site are together exp(−energy − ½ precision (z − centre)²).
struct JoinedLines {
  double precision = 0, centre = 0, energy = 0;

  explicit JoinedLines(std::span<const Line> lines) {
    for (const Line& line : lines) {
      precision += line.slope * line.slope;
      centre += line.slope * line.offset;
    }
    if (precision > 0) centre /= precision;
    for (const Line& line : lines)
      energy += 0.5 * std::pow(line.offset - line.slope * centre, 2) + line.log_width;
  }
};

}  // namespace

Sweep::Sweep(Backend& backend, const Problem& problem, ChainNetwork& network)
    : backend_(backend),
      problem_(problem),
      network_(network),
      plan_(problem, network.graph()),
      first_given_(plan_.factors.size()),
      uniforms_(plan_.factors.size()),
      tables_(backend, plan_.tables),
      by_site_(backend, by_site_table(network)),
      order_(backend, network.graph().order),
      energy_bounds_(backend, std::vector{-kRuledOut, 3 * kRuledOut}),
      unit_normal_(backend, zeros_then_ones(Index{ChainDraw::kNormals} * problem.states())) {
  for (std::size_t k = 0; k < plan_.factors.size(); ++k)
    uniform_buffers_.emplace_back(backend, problem);
}

void Sweep::condition(int k, const Summary& summary, std::span<const double> observations) {
  const Index groups = batch_.groups = std::ssize(observations) / problem_.observed();
  const Observed evidence{InputPath(problem_).at(problem_.time.time(k)),
                          std::span(summary).first(2 * groups * problem_.states()), observations};
  marginals_.reserve(std::ssize(evidence.marginals));
  marginals_.upload(evidence.marginals);
  encoded_.reserve(by_site_.size() * groups);
  backend_.run(
      GatherRows{by_site_.size(), 1, groups, by_site_.data(), network_.encoded(), encoded_.data()});
  prepare_linear_sensors(evidence);
  prepare_weighings(evidence);
}

void Sweep::prepare_linear_sensors(const Observed& evidence) {
  const Index groups = batch_.groups;
  const Index size = groups * problem_.states();
  std::vector<float> sensors(2 * size);
  log_factors_.assign(groups, 0);
  for (const SweepPlan::Step& step : plan_.steps) {
    std::vector<std::vector<double>> constants;
    constants.reserve(step.lines.size());
    for (const int k : step.lines)
      constants.push_back(plan_.factors[k].program(evidence.context, {}));
    for (Index group = 0; group < groups && !constants.empty(); ++group) {
      const Index at = step.site * groups + group;
      std::vector<Line> lines;
      for (std::size_t k = 0; k < constants.size(); ++k) {
        const double observed = evidence.observations[group * problem_.observed() +
                                                      plan_.factors[step.lines[k]].sensors[0]];
        const double slope = constants[k][1];
        const double sd = std::sqrt(constants[k][2]);
        lines.push_back({(observed - constants[k][0] - slope * evidence.marginals[at]) / sd,
                         slope / evidence.marginals[size + at] / sd,
                         std::log(std::sqrt(2 * std::numbers::pi) * sd)});
      }
      const JoinedLines joined(lines);
      sensors[2 * groups * step.site + group] = static_cast<float>(joined.precision);
      sensors[2 * groups * step.site + groups + group] = static_cast<float>(joined.centre);
      log_factors_[group] -= joined.energy;
    }
  }
  sensors_.reserve(std::ssize(sensors));
  sensors_.upload(sensors);
}

void Sweep::prepare_weighings(const Observed& evidence) {
  const Index groups = batch_.groups;
  std::vector<float> given;
  for (std::size_t k = 0; k < plan_.factors.size(); ++k) {
    const SensorFactor& factor = plan_.factors[k];
    if (factor.is_line) continue;
    first_given_[k] = std::ssize(given);
    uniforms_[k] = uniform_buffers_[k].at(factor.program, evidence.context);
    for (const Index first : {0, problem_.states()}) {
      for (const int site : factor.states)
        append(given, evidence.marginals.subspan((first + site) * groups, groups));
    }
    for (const int sensor : factor.sensors) {
      for (Index group = 0; group < groups; ++group)
        given.push_back(
            static_cast<float>(evidence.observations[group * problem_.observed() + sensor]));
    }
  }
  given_.reserve(std::ssize(given));
  given_.upload(given);
}

void Sweep::reserve(Index particles) {
  batch_.group_size = particles;
  const Index samples = batch_.samples();
  particles_.reserve(plan_.rows() * samples);

  energies_.reserve(samples);
  weights_.reserve(samples);
  ancestors_.reserve(plan_.weighed * samples);
  sums_.reserve(2 * batch_.groups * plan_.weighed);
}

Sweep::Result Sweep::run(Index particles, const Stream& stream, Paths paths) {
  const Phase phase(backend_, "sweep");
  reserve(particles);
  draw_normals(stream);
  energies_.zero();
  for (int step = 0; step < plan_.weighed; ++step) {
    draw_site(step);
    for (const SweepPlan::Weighing& weighing : plan_.steps[step].weighings) weigh(weighing);
    resample(step, stream);
  }
  trace(paths);
  for (int step = plan_.weighed; step < plan_.sites(); ++step) draw_site(step);
  backend_.run(
      Standardize{.rows = plan_.sites(),
                  .batch = batch_,
                  .input = row(0),
                  .scaling = {marginals_.data(), marginals_.data() + plan_.sites() * batch_.groups},
                  .output = row(0),
                  .inverse = true});
  return totals();
}

// The normal numbers take fewer than d + 1 of a sample's draws, and the resampling takes those
// after.
void Sweep::draw_normals(const Stream& stream) {
  const int count = ChainDraw::kNormals * problem_.states();
  const float* zeros = unit_normal_.data();
  const float* ones = zeros + count;
  Stream of_pairs = stream;
  of_pairs.first_sample /= 2;
  normals_.reserve(count * batch_.samples() / 2);
  backend_.run(SampleGaussians{{count, 1, true, false, ones, zeros, zeros, ones, ones},
                               {1, batch_.samples() / 2},
                               {of_pairs},
                               normals_.data()});
}

void Sweep::draw_site(int step) {
  const auto& [site, window, lines, weighings] = plan_.steps[step];
  const Index first = plan_.window_row(step);
  Operations list{GatherRows{window.count, 1, batch_.samples(), tables_.data() + window.first,
                             row(0), row(first),
                             step > 0 && step < plan_.weighed ? ancestors(step - 1) : nullptr}};
  const float* encoding = encoded_.data() + batch_.groups * site * network_.encoded_rows();
  const Conditionals given = network_.condition(list, 1, batch_, encoding, row(first));
  list.emplace_back(ChainDraw{given,
                              normals_.data() + batch_.samples() / 2 * ChainDraw::kNormals * site,
                              lines.empty() ? nullptr : sensors_.data() + 2 * batch_.groups * site,
                              row(plan_.drawn_row(step)), energies_.data()});
  run_all(backend_, list);
}

// The paths are not traced yet, so their room holds the factor's states.
void Sweep::weigh(const SweepPlan::Weighing& weighing) {
  const SensorFactor& factor = plan_.factors[weighing.factor];
  const auto states = static_cast<int>(weighing.states.count);
  if (states > 0) {
    backend_.run(GatherRows{states, 1, batch_.samples(), tables_.data() + weighing.states.first,
                            row(0), row(0)});
  }
  backend_.run(RunProgram{.program = &factor.program,
                          .batch = batch_,
                          .dimension = states,
                          .states = row(0),
                          .given_rows = factor.program.inputs - states,
                          .given = given_.data() + first_given_[weighing.factor],
                          .value_rows = 1,
                          .values = energies_.data(),
                          .accumulate = true,
                          .uniforms = uniforms_[weighing.factor]});
  // A draw outside the likelihood's domain is ruled out, as the model itself rules it out.
  backend_.run(
      Confine{1, batch_.samples(), energies_.data(), energy_bounds_.data(), energies_.data()});
}

// Resampling costs ancestors, so it waits until the weights are uneven or paths are traced from
// here.
void Sweep::resample(int step, const Stream& stream) {
  const bool traced = step + 1 == plan_.weighed || (step >= kBlock && (step + 1) % kBlock == kLag);
  double* sums = sums_.data() + 2 * batch_.groups * step;
  const NormalizeWeights weighed{batch_, energies_.data(), weights_.data(), sums,
                                 sums + batch_.groups};
  backend_.run(weighed);
  backend_.run(ResampleGroups{weighed, (traced ? 2 : 0.5) * static_cast<double>(batch_.group_size),
                              stream, static_cast<std::uint32_t>(plan_.sites() + 1 + step),
                              ancestors(step)});
}

void Sweep::trace(Paths paths) {
  backend_.run(TraceAncestors{plan_.weighed, paths == Paths::kWhole ? plan_.weighed : kBlock, kLag,
                              batch_.samples(), order_.data(), ancestors(0), row(plan_.sites()),
                              row(0)});
}

Sweep::Result Sweep::totals() {
  const Index groups = batch_.groups;
  const auto particles = static_cast<double>(batch_.group_size);
  const std::vector<double> sums = sums_.download(0, 2 * groups * plan_.weighed);
  Result result{log_factors_, std::vector(groups, particles), row(0)};
  for (Index group = 0; group < groups; ++group) {
    // Every particle began with a weight of one, so the first sum is divided by their number.
    result.log_constants[group] -= std::log(particles);
    for (Index step = 0; step < plan_.weighed; ++step) {
      const double log_sum = sums[2 * step * groups + group];
      result.log_constants[group] += log_sum > -kRuledOut / 2 ? log_sum : NAN;
      result.least_ess[group] =
          std::min(result.least_ess[group], sums[(2 * step + 1) * groups + group]);
    }
  }
  return result;
}

}  // namespace ddf
