#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

struct Normal {
  double weight, mean, sd;

  double log_density(double x) const {
    return std::log(weight / sd) - 0.5 * std::log(2 * std::numbers::pi) -
           0.5 * std::pow((x - mean) / sd, 2);
  }
};

Vector head_of(const Conditionals& all, Index site, Index sample) {
  const Index samples = all.batch.samples();
  return column(all.head, Index{Conditionals::kHeadRows} * all.components, all.sites * samples,
                site * samples + sample);
}

std::vector<Normal> mixture_of(const Conditionals& all, const Vector& head, Index site,
                               Index sample) {
  double linear = 0;
  for (Index slot = 0; slot < all.slots; ++slot) {
    const Index row = slot * all.sites + site;
    linear += double{all.coefficients[row * all.batch.groups + sample / all.batch.group_size]} *
              all.predecessors[row * all.batch.samples() + sample];
  }
  const std::size_t count = all.components;
  double total = 0;
  for (std::size_t c = 0; c < count; ++c) total += std::exp(head[2 * count + c]);
  const double width =
      std::exp(all.log_widths[site * all.batch.groups + sample / all.batch.group_size]);
  std::vector<Normal> mixture(count);
  for (std::size_t c = 0; c < count; ++c) {
    mixture[c] = {
        std::exp(head[2 * count + c]) / total, width * head[c] - linear,
        width * std::exp(std::clamp<double>(head[count + c], Conditionals::kLeastLogDeviation,
                                            Conditionals::kMostLogDeviation))};
  }
  return mixture;
}

double mixture_energy(const std::vector<Normal>& mixture, double x) {
  double most = -HUGE_VAL;
  for (const Normal& part : mixture) most = std::max(most, part.log_density(x));
  double sum = 0;
  for (const Normal& part : mixture) sum += std::exp(part.log_density(x) - most);
  return -most - std::log(sum);
}

/// Each weight becomes that of the component's integral against the sensor.
void condition_on(double precision, double centre, std::vector<Normal>& mixture) {
  for (Normal& part : mixture) {
    const double own = 1 / (part.sd * part.sd);
    const double mean = (own * part.mean + precision * centre) / (own + precision);
    const double misfit =
        own * std::pow(mean - part.mean, 2) + precision * std::pow(mean - centre, 2);
    part = {part.weight * std::sqrt(own / (own + precision)) * std::exp(-misfit / 2), mean,
            1 / std::sqrt(own + precision)};
  }
}

}  // namespace

// The gradients are central differences.
void execute(const ChainEnergy& op) {
  constexpr double kStep = 1e-6;
  const Conditionals& all = op.conditionals;
  const Index samples = all.batch.samples();
  for (Index at = 0; at < all.sites * samples; ++at) {
    const Index site = at / samples;
    const Index sample = at % samples;
    Vector values = head_of(all, site, sample);
    values.push_back(op.points[at]);
    const auto energy = [&](std::size_t moved, double by) {
      Vector near = values;
      near[moved] += by;
      return mixture_energy(mixture_of(all, near, site, sample), near.back());
    };
    if (op.outer == nullptr) {
      const double scale = op.scales[site * all.batch.groups + sample / all.batch.group_size];
      op.output[at] = static_cast<float>(energy(0, 0) - std::log(scale));
      continue;
    }
    Vector slopes(values.size());
    for (std::size_t k = 0; k < values.size(); ++k)
      slopes[k] = op.outer[sample] * (energy(k, kStep) - energy(k, -kStep)) / (2 * kStep);
    op.output[at] = static_cast<float>(slopes.back());
    slopes.pop_back();
    set_column(op.head_gradient, all.sites * samples, at, slopes);
  }
}

void execute(const ChainDraw& op) {
  const Conditionals& all = op.conditionals;
  for (Index s = 0; s < all.batch.samples(); ++s) {
    std::vector<Normal> mixture = mixture_of(all, head_of(all, 0, s), 0, s);
    const Index group = s / all.batch.group_size;
    if (op.sensor != nullptr)
      condition_on(op.sensor[group], op.sensor[all.batch.groups + group], mixture);
    double total = 0;
    for (const Normal& part : mixture) total += part.weight;
    op.energies[s] = static_cast<float>(op.energies[s] - std::log(total));

    const Vector noise = column(op.normals, ChainDraw::kNormals, all.batch.samples() / 2, s / 2);
    const double unit = std::exp(-(noise[1] * noise[1] + noise[2] * noise[2]) / 2);
    double rest = total * (s % 2 == 0 ? unit : 1 - unit);
    std::size_t c = 0;
    while (c + 1 < mixture.size() && rest >= mixture[c].weight) rest -= mixture[c++].weight;
    op.points[s] =
        static_cast<float>(mixture[c].mean + mixture[c].sd * (s % 2 == 0 ? noise[0] : -noise[0]));
  }
}

void execute(const ResampleGroups& op) {
  const Index size = op.weighed.batch.group_size;
  for (Index group = 0; group < op.weighed.batch.groups; ++group) {
    const Index first = group * size;
    std::int32_t* ancestors = op.ancestors + first;
    std::iota(ancestors, ancestors + size, 0);
    if (op.weighed.effective_sizes[group] < op.threshold) {
      const double offset = to_unit(op.stream.words(static_cast<std::uint32_t>(first), op.draw).x);
      Vector sums(op.weighed.weights + first, op.weighed.weights + first + size);
      std::partial_sum(sums.begin(), sums.end(), sums.begin());
      for (Index j = 0; j < size; ++j) {
        const auto at = static_cast<double>(j);
        const double share =
            (at + std::fmod(offset + at * ResampleGroups::kTurn, 1)) / static_cast<double>(size);
        ancestors[j] = static_cast<std::int32_t>(
            std::ranges::upper_bound(sums, share * sums.back()) - sums.begin());
      }
      std::fill_n(op.weighed.energies + first, size, static_cast<float>(std::log(size)));
    }
    for (Index j = 0; j < size; ++j) ancestors[j] += static_cast<std::int32_t>(first);
  }
}

void execute(const TraceAncestors& op) {
  for (int step = 0; step < op.sites; ++step) {
    const int seen_from = std::min((step / op.block + 1) * op.block + op.lag, op.sites) - 1;
    for (Index s = 0; s < op.samples; ++s) {
      Index particle = s;
      for (int later = seen_from; later >= step; --later)
        particle = op.ancestors[later * op.samples + particle];
      op.paths[op.order[step] * op.samples + s] = op.drawn[op.order[step] * op.samples + particle];
    }
  }
}

}  // namespace ddf::reference
