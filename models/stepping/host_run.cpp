#include "models/stepping/host_run.hpp"

#include <fmt/format.h>
#include "core/base/nearest.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/sde.hpp"

namespace ddf {
namespace {

void reset(const Problem& problem, std::vector<double>& x) {
  for (const int state : problem.resets) x[state] = 0;
}

}  // namespace

bool can_simulate_inputs(const Problem& problem) {
  return problem.inputs.in_rows() == 0 || problem.formulas->input_draw.outputs > 0;
}

InputPath simulated_inputs(const Problem& problem, const SimulationStreams& streams, Index sample) {
  if (!can_simulate_inputs(problem)) {
    throw InputError(
        fmt::format("without a table of observations the inputs {} need inputs.file or inputs.draw",
                    join(problem.inputs.names)));
  }
  InputPath path(problem);
  const TimeGrid& grid = problem.time;
  if (problem.inputs.in_rows() == 0) {
    for (const int k : {1, grid.count}) path.add_row(grid.time(k), {});
    return path;
  }
  const Program& draw = problem.formulas->input_draw;
  std::vector<double> normals(draw.inputs);
  for (int k = 1; k <= grid.count; ++k) {
    // The draws lie far beyond those of the observations, whose stream they share.
    constexpr std::uint32_t kFirstNumber = Stream::kDrawsPerSample * 2;
    for (int j = 0; j < draw.inputs; ++j)
      normals[j] = normal_at(streams.of(streams.observation, k), static_cast<std::uint32_t>(sample),
                             kFirstNumber + j);
    path.add_row(grid.time(k),
                 draw(problem.context(grid.time(k), std::vector<double>(draw.outputs)), normals));
  }
  return path;
}

std::vector<std::vector<double>> central_path(const Problem& problem, Stepping stepping) {
  std::vector<std::vector<double>> states(problem.time.count + 1,
                                          match_moments(problem.prior).mean);
  const Transition transition(problem, stepping);
  const InputPath path = typical_inputs(problem);
  for (int k = 0; k < problem.time.count; ++k) {
    const std::vector<double> next =
        transition.flow(path, problem.time.time(k), problem.time.time(k + 1), states[k]);
    states[k + 1] = Matrix::column(next).is_finite() ? next : states[k];
    reset(problem, states[k + 1]);
  }
  return states;
}

HostRun::HostRun(const Problem& problem, const SimulationStreams& streams, Index sample)
    : problem_(problem),
      streams_(streams),
      sample_(sample),
      path_(simulated_inputs(problem, streams, sample)) {
  const int d = problem.states();
  const auto choice = static_cast<std::uint32_t>(ceil_div(d, 4));
  double level =
      to_unit(streams.of(streams.prior, 0).words(static_cast<std::uint32_t>(sample), choice).x);
  auto part = problem.prior.begin();
  for (; part + 1 != problem.prior.end() && level > part->weight; ++part) level -= part->weight;
  const Matrix x = Matrix::column(part->mean) +
                   part->covariance.root_times(Matrix::column(normals(streams.prior, d)));
  x_ = x.values();
}

std::vector<double> HostRun::normals(Purpose purpose, int count) const {
  std::vector<double> values(count);
  for (int j = 0; j < count; ++j)
    values[j] = normal_at(streams_.of(purpose, interval_), static_cast<std::uint32_t>(sample_), j);
  return values;
}

void HostRun::advance(const Transition& transition, std::span<const double> around) {
  if (interval_ > 0) reset(problem_, x_);
  SampleNoise noise{streams_.of(streams_.noise.purpose, interval_), sample_};
  for (const Subinterval& part : transition.across(path_, problem_.time.time(interval_),
                                                   problem_.time.time(interval_ + 1), around)) {
    transition.advance(path_, part, x_, {.noise = noise, .checked = true});
    noise.first_substep += static_cast<int>(round_up(part.count, kSubstepsPerDraw));
  }
  ++interval_;
}

std::vector<double> HostRun::observe() const {
  const Formulas& formulas = *problem_.formulas;
  const LocalModel model(problem_, path_.at(problem_.time.time(interval_)));
  try {
    if (!formulas.traits.needs_energy()) {
      const Matrix noise = model.noise(x_).root_times(
          Matrix::column(normals(streams_.observation, formulas.observed)));
      const Matrix drawn = model.observation(x_) + noise;
      return formulas.wrap({}, drawn.values());
    }
    std::vector<double> more(formulas.observed);
    for (const double normal : normals(streams_.observation, formulas.normals))
      more.push_back(normal);
    check_domain(problem_, formulas.of_draws, model.context(), x_, more);
    return formulas.wrap({}, formulas.draw(model.context(), x_, more));
  } catch (const DomainError& error) {
    throw error.at(problem_, model.context()[kTimeEntry]);
  }
}

}  // namespace ddf
