#include "host/methods/chain/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"

namespace ddf {

ChainForecast::ChainForecast(Backend& backend, const TrainedModel& model, const ChainGraph& graph,
                             bool for_training)
    : backend_(backend),
      model_(model),
      layout_{graph.sites, graph.slots, for_training ? model.config.settings.train.substeps : 0},
      paths_(backend, model),
      statistics_(backend),
      regressions_(graph),
      products_(backend, 0),
      values_(backend, 0) {
  std::vector<std::int32_t> table = product_table(graph);
  append(table, regressions_.pairs());
  products_ = Buffer(backend, table);
}

Summary ChainForecast::across(int interval, Batch batch, const float* points, const Stream& noise) {
  const Phase phase(backend_, "forecast");
  const Settings& settings = model_.config.settings;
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
  for (int n = 0; n < settings.train.substeps; ++n) {
    paths_.to_middle(list, n);
    if (!settings.is_splitting()) note_substep(n);
    paths_.to_end(list, n);
    if (settings.is_splitting()) note_substep(n);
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
  constexpr double kLeastSpread = 1e-5;  // of the climatology's, since floats resolve little less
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
