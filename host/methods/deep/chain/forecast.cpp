#include "host/methods/deep/chain/forecast.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "core/base/layout.hpp"

namespace ddf {

SiteRegressions::SiteRegressions(const ChainGraph& graph)
    : slots_(graph.slots), sites_(graph.sites) {
  std::map<std::pair<int, int>, int> numbers;
  for (int i = 0; i < graph.sites; ++i) {
    std::vector<int> states;
    for (int slot = 0; slot < slots_; ++slot) {
      if (graph.predecessor(slot, i) == kNoRow) continue;
      sites_[i].slots.push_back(slot);
      states.push_back(graph.predecessor(slot, i));
    }
    states.push_back(i);
    for (std::size_t a = 0; a < states.size(); ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        const auto [entry, is_new] =
            numbers.try_emplace(std::minmax(states[a], states[b]), numbers.size());
        if (is_new) append(pairs_, std::array{states[a], states[b], kNoRow});
        sites_[i].pairs.push_back(entry->second);
      }
    }
  }
}

// With the site last, the Cholesky factor's last row holds its regression in whitened predecessors.
void SiteRegressions::fit(std::span<const float> correlations, Batch ensemble, float* rows) const {
  const Index size = std::ssize(sites_) * ensemble.groups;
  // It damps the sampling noise, and keeps the factor regular however small the ensemble is.
  const double ridge = 2 / static_cast<double>(ensemble.group_size);
  for (Index at = 0; at < size; ++at) {
    const Site& site = sites_[at / ensemble.groups];
    const Index last = std::ssize(site.slots);
    Matrix gram(last + 1, last + 1);
    auto pair = site.pairs.begin();
    for (Index a = 0; a <= last; ++a) {
      for (Index b = 0; b <= a; ++b)
        gram(a, b) = gram(b, a) = correlations[*pair++ * ensemble.groups + at % ensemble.groups];
      gram(a, a) += ridge;
    }
    Matrix factor = nearest_factor(gram);
    rows[slots_ * size + at] = static_cast<float>(std::log(factor(last, last)));
    for (Index a = last - 1; a >= 0; --a) {
      const double coefficient = factor(last, a) / factor(a, a);
      for (Index b = 0; b < a; ++b) factor(last, b) -= coefficient * factor(a, b);
      rows[site.slots[a] * size + at] = static_cast<float>(-coefficient);
    }
  }
}

ChainForecast::ChainForecast(Backend& backend, const TrainedModel& model, const ChainGraph& graph,
                             bool for_training)
    : backend_(backend),
      model_(model),
      layout_{graph.sites, graph.slots, for_training ? model.config.settings.train.substeps : 0},
      paths_(backend, model),
      regressions_(graph) {
  std::vector<std::int32_t> table = product_table(graph);
  append(table, regressions_.pairs());
  products_ = Buffer(backend, table);
}

Summary ChainForecast::across(int interval, Batch batch, const float* points, const Stream& noise) {
  const Phase phase(backend_, "forecast");
  const bool splitting = model_.config.own<ChainSettings>().splitting;
  Summary summary(layout_.rows() * batch.groups);
  const auto row = [&](Index index) { return summary.data() + index * batch.groups; };
  Operations list;
  const auto note = [&](Index means, Index scales) {
    run_all(backend_, std::exchange(list, {}));
    take_marginals(interval, batch, row(means), row(scales));
  };
  const auto note_substep = [&](int n) {
    if (layout_.substeps > 0) note(layout_.substep_means(n), layout_.substep_scales(n));
  };
  const Index start_levels = layout_.levels() + 2 * layout_.sites;
  paths_.start(list, interval, batch.samples(), points, {noise});
  note(start_levels, start_levels + layout_.sites);
  // A BSDE's gradient is wanted in the middle of a substep, and a splitting's density at its end.
  for (int n = 0; n < model_.config.settings.train.substeps; ++n) {
    paths_.to_middle(list, n);
    if (!splitting) note_substep(n);
    paths_.to_end(list, n);
    if (splitting) note_substep(n);
  }
  note(SummaryLayout::means(), layout_.scales());
  const Index size = layout_.sites * batch.groups;
  float* levels = row(layout_.levels());
  std::copy_n(summary.begin(), 2 * size, levels);
  compare_with_climate(interval + 1, batch.groups, levels);
  compare_with_climate(interval, batch.groups, row(start_levels));

  take_products(batch, summary);
  std::fill_n(row(layout_.ones()), batch.groups, 1);
  return summary;
}

void ChainForecast::take_marginals(int interval, Batch batch, float* means, float* scales) {
  // A deviation is at least this share of the climatology's, since floats resolve little less.
  constexpr double kLeastSpread = 1e-5;
  const auto d = static_cast<int>(layout_.sites);
  const MeanAndVariance moments = statistics_.moments(batch, {d, paths_.states()}, nullptr);
  for (Index i = 0; i < d; ++i) {
    const double least =
        kLeastSpread * climate_at(model_.climatology.signal.sd, model_, interval + 1, i);
    for (Index group = 0; group < batch.groups; ++group) {
      means[i * batch.groups + group] = static_cast<float>(moments.means[group * d + i]);
      scales[i * batch.groups + group] =
          static_cast<float>(1 / std::max(std::sqrt(moments.variances[group * d + i]), least));
    }
  }
}

void ChainForecast::compare_with_climate(int k, Index groups, float* values) const {
  const Spreads& usual = model_.climatology.signal;
  float* scales = values + layout_.sites * groups;
  for (Index at = 0; at < layout_.sites * groups; ++at) {
    const double sd = climate_at(usual.sd, model_, k, at / groups);
    values[at] =
        static_cast<float>((values[at] - climate_at(usual.mean, model_, k, at / groups)) / sd);
    scales[at] = static_cast<float>(-std::log(scales[at] * sd));
  }
}

void ChainForecast::take_products(Batch batch, Summary& summary) {
  const Index marginals = layout_.sites * batch.groups;
  const Index rows = products_.size() / ProductSums::kFactors;
  const Index count = rows * batch.groups;
  values_.reserve(2 * marginals + count);
  values_.upload(std::span(summary).first(2 * marginals));
  backend_.run(Standardize{layout_.sites,
                           batch,
                           paths_.states(),
                           {values_.data(), values_.data() + marginals},
                           paths_.states()});
  backend_.run(ProductSums{rows, batch, products_.data(), paths_.states(),
                           1 / static_cast<float>(batch.group_size),
                           values_.data() + 2 * marginals});
  const std::vector<float> means = values_.download(2 * marginals, count);
  const Index kept = layout_.product_rows() * batch.groups;
  std::copy_n(means.begin(), kept, &summary[layout_.products() * batch.groups]);
  regressions_.fit(std::span(means).subspan(kept), batch,
                   &summary[layout_.regression() * batch.groups]);
}

}  // namespace ddf
