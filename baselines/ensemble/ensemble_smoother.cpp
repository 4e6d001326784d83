#include "baselines/ensemble/ensemble_smoother.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "baselines/ensemble/kalman_ensemble.hpp"
#include "baselines/ensemble/localization.hpp"
#include "baselines/row_smoother.hpp"
#include "core/algebra/vectors.hpp"

namespace ddf {
namespace {

/// With fewer members per state, the smoother's regression fits spurious sample correlations.
constexpr Index kMembersPerState = 5;

struct EnsembleRow {
  Matrix forecast;  ///< Empty if the time stood still.
  Matrix analysis;
  std::vector<double> inflation;  ///< The factor that each state got in the analysis.
  std::vector<double> rotation;   ///< The analysis's random_rotation, if it had one.

  std::size_t bytes() const {
    return sizeof(double) * (2 * analysis.values().size() + rotation.size());
  }
};

/// Undoes a random_rotation, so that each member matches the forecast that it came from.
Matrix unrotated(Matrix members, std::span<const double> rotation) {
  const auto count = static_cast<std::size_t>(members.rows());
  for (; !rotation.empty(); rotation = rotation.first(rotation.size() - count - 2)) {
    const auto reflection = rotation.last(count + 2);
    const Matrix normal = Matrix::column(reflection.first(count));
    members = members + reflection[count] * normal * (normal.transposed() * members);
  }
  return members;
}

/// The taper times the entries of a bᵀ.
SparseMatrix tapered_products(const Matrix& a, const Matrix& b, SparseMatrix taper) {
  for (auto& [row, column, value] : taper) value *= dot_product(a.row(row), b.row(column));
  return taper;
}

/// Divides each state's column by a power of its inflation.
Matrix deflated(Matrix members, std::span<const double> inflation, int power) {
  for (Index i = 0; i < members.columns(); ++i) {
    const double factor = std::pow(inflation[i], -power);
    for (Index s = 0; s < members.rows(); ++s) members(s, i) *= factor;
  }
  return members;
}

/// Each member stays one trajectory.
class EnsembleSmoother final : public RowSmoother<EnsembleRow> {
 public:
  /// Covariances count only within the groups of states, and by the taper unless that is empty.
  EnsembleSmoother(std::function<EnsembleRow()> take_row, const Smoothing& wanted,
                   std::vector<std::vector<int>> groups, SparseMatrix taper, std::string method)
      : RowSmoother(std::move(take_row), wanted, 0),
        groups_(std::move(groups)),
        taper_(std::move(taper)),
        method_(std::move(method)) {}

 private:
  Smoothed smooth(const Shared& row, const EnsembleRow* later) override {
    if (later == nullptr) frame_ = {};
    Matrix members = later == nullptr ? row->analysis : smoothed(*row, *later);
    const auto count = static_cast<double>(members.rows());
    Smoothed result{.particles = {spread_by(std::sqrt(count / (count - 1)), members)},
                    .draws = frame_.rows() == 0
                                 ? members.block(0, 0, wanted().draws, members.columns())
                                 : frame_.transposed() * members};
    result.estimate = estimate_of(result.particles);
    const Index coupled = std::ssize(*std::ranges::max_element(groups_, {}, std::ranges::size));
    if (later != nullptr && taper_.empty() && members.rows() < kMembersPerState * coupled) {
      result.warnings.push_back(
          {.text = fmt::format("{0} members are too few to smooth {1} states; raise {3}.members to "
                               "{2}, or set {3}.localization",
                               members.rows(), coupled, kMembersPerState * coupled, method_),
           .general = true});
    }
    if (wanted().draws > 0 && !row->rotation.empty()) {
      if (frame_.rows() == 0)
        frame_ = Matrix::identity(members.rows()).block(0, 0, members.rows(), wanted().draws);
      frame_ = unrotated(frame_, row->rotation);
    }
    later_members_ = unrotated(std::move(members), row->rotation);
    return result;
  }

  // Inflation stands for noise that the members do not carry, so it weakens their correlations.
  Matrix smoothed(const EnsembleRow& row, const EnsembleRow& later) const {
    const Matrix anomalies = anomalies_of(later_members_);
    Matrix target = later_members_ + (deflated(anomalies, later.inflation, 1) - anomalies);
    if (later.forecast.rows() == 0) return target;
    const Matrix change = taper_.empty()
                              ? regress_groups(row.analysis, later.forecast, target)
                              : regress_back(row.analysis, later.forecast, target, taper_);
    return row.analysis + deflated(change, row.inflation, 2);
  }

  Matrix regress_groups(const Matrix& members, const Matrix& moved, const Matrix& later) const {
    Matrix change(members.rows(), members.columns());
    for (const std::vector<int>& group : groups_) {
      const Matrix own = regress_back(members.pick_columns(group), moved.pick_columns(group),
                                      later.pick_columns(group));
      for (Index s = 0; s < own.rows(); ++s) {
        for (Index k = 0; k < own.columns(); ++k) change(s, group[k]) = own(s, k);
      }
    }
    return change;
  }

  std::vector<std::vector<int>> groups_;
  SparseMatrix taper_;
  std::string method_;
  Matrix later_members_;  ///< The smoothed members of the row after the current one.
  /// Column j combines the current members into the one that became the last row's member j,
  /// through all the rotations in between. It is empty until there has been a rotation.
  Matrix frame_;
};

}  // namespace

Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed) {
  const Matrix ahead = anomalies_of(moved);
  const Matrix across = ahead.transposed();
  const Cholesky spread =
      regular_cholesky(across * ahead, std::vector<double>(moved.columns())).cholesky;
  return (smoothed - moved) * spread.solve(across * anomalies_of(members));
}

Matrix regress_back(const Matrix& members, const Matrix& moved, const Matrix& smoothed,
                    const SparseMatrix& taper) {
  const Matrix ahead = anomalies_of(moved).transposed();
  const Matrix weights =
      solve_regularised(tapered_products(ahead, ahead, taper), (smoothed - moved).transposed());
  Matrix change(members.columns(), members.rows());
  for (const auto& [later, state, product] :
       tapered_products(ahead, anomalies_of(members).transposed(), taper)) {
    for (Index s = 0; s < members.rows(); ++s) change(state, s) += product * weights(later, s);
  }
  return change.transposed();
}

std::unique_ptr<Smoother> KalmanEnsemble::make_smoother(const Smoothing& wanted) {
  if (wanted.draws > size()) {
    throw InputError(
        fmt::format("each draw of {0} is one of its {1} members; raise {0}.members to {2}",
                    options_.method, size(), wanted.draws));
  }
  track(Tracking::kForecast);
  const auto take_row = [this] {
    settle();
    inflation_.resize(problem().states(), 1);
    return EnsembleRow{std::exchange(lineage(), {}).forecast, points(),
                       std::exchange(inflation_, {}), std::exchange(rotation_, {})};
  };
  SparseMatrix taper;
  if (options_.localization > 0) taper = sparse_taper(problem(), options_.localization);
  std::erase_if(
      taper, [&](const SparseEntry& own) { return !couplings_.are_coupled(own.row, own.column); });
  return std::make_unique<EnsembleSmoother>(take_row, wanted, couplings_.groups(), taper,
                                            options_.method);
}

}  // namespace ddf
