#include "baselines/gaussian/covariance_root.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf {
namespace {

using Column = std::vector<double>;
using Columns = std::vector<Column>;

/// A sum under this share of its terms is taken for the rounding that earlier steps left in a zero.
constexpr double kCancelled = 1e-11;
/// A pivot of Cholesky's method under this share of its variance counts as zero.
constexpr double kFlatPivot = 1e-13;

/// a − b, or exactly zero if they cancel to within rounding.
double difference(double a, double b) {
  return std::abs(a - b) < kCancelled * std::abs(a) ? 0 : a - b;
}

Matrix magnitudes(Matrix matrix) {
  for (double& value : matrix.values()) value = std::abs(value);
  return matrix;
}

/// Givens' rotation, which clears `other` at the entry. Both are zero before `first`.
void rotate_into(Column& pivot, Column& other, Index entry, Index first) {
  const double square = pivot[entry] * pivot[entry] + other[entry] * other[entry];
  const double length =
      std::isnormal(square) ? std::sqrt(square) : std::hypot(pivot[entry], other[entry]);
  const double cosine = pivot[entry] / length;
  const double sine = other[entry] / length;
  const Index size = std::ssize(pivot);
  for (Index i = first; i < size; ++i) {
    const double kept = difference(cosine * pivot[i], -sine * other[i]);
    other[i] = difference(cosine * other[i], sine * pivot[i]);
    pivot[i] = kept;
  }
  other[entry] = 0;
}

/// Rotates the columns until only one has that entry, and takes it out. Empty if none has it. Going
/// from the last column to the first keeps a triangle triangular (Carlson 1973).
Column take_pivot(Columns& columns, Index entry, Index first) {
  Column pivot;
  for (Index k = std::ssize(columns); k-- > 0;) {
    if (columns[k][entry] == 0) continue;
    if (pivot.empty()) {
      pivot = std::move(columns[k]);
      columns.erase(columns.begin() + k);
    } else {
      rotate_into(pivot, columns[k], entry, first);
    }
  }
  return pivot;
}

/// Gives the columns' sum of squares by at most `width` columns, each beginning with more zeros.
Columns echelon_form(Columns columns, Index width) {
  Columns result;
  result.reserve(columns.size() + 1);
  for (Index entry = 0; entry < width && !columns.empty(); ++entry) {
    Column pivot = take_pivot(columns, entry, entry);
    if (!pivot.empty()) result.push_back(std::move(pivot));
  }
  return result;
}

/// Takes as much of the pivot from the column as clears its entry.
void subtract_pivot(const Column& pivot, Index entry, Column& column) {
  const double share = column[entry] / pivot[entry];
  for (Index i = 0; i < std::ssize(pivot); ++i) column[i] = difference(column[i], share * pivot[i]);
}

/// Column j of Cholesky's factor for each j, or an empty one where the pivot is flat.
Columns cholesky_columns(const Matrix& covariance) {
  const Index d = covariance.rows();
  Columns columns(d);
  for (Index j = 0; j < d; ++j) {
    Column rest(d);
    for (Index i = j; i < d; ++i) rest[i] = covariance(j, i);
    for (Index k = 0; k < j; ++k) {
      const double share = columns[k].empty() ? 0 : columns[k][j];
      for (Index i = j; share != 0 && i < d; ++i) rest[i] -= share * columns[k][i];
    }
    if (rest[j] <= 0 || rest[j] < kFlatPivot * covariance(j, j)) continue;
    const double pivot = std::sqrt(rest[j]);
    for (Index i = j; i < d; ++i) rest[i] /= pivot;
    columns[j] = std::move(rest);
  }
  return columns;
}

}  // namespace

Matrix product_with_zeros(const Matrix& matrix, const Matrix& columns) {
  Matrix product = matrix * columns;
  const Matrix terms = magnitudes(matrix) * magnitudes(columns);
  std::ranges::transform(
      product.values(), terms.values(), product.values().begin(),
      [](double sum, double size) { return std::abs(sum) < kCancelled * size ? 0 : sum; });
  return product;
}

std::vector<double> deviations_from(const Matrix& factor, Index diffuse) {
  std::vector<double> deviations(factor.rows());
  for (Index i = 0; i < factor.rows(); ++i) {
    double variance = 0;
    for (Index k = 0; k < factor.columns(); ++k)
      variance += k < diffuse && factor(i, k) != 0 ? HUGE_VAL : factor(i, k) * factor(i, k);
    deviations[i] = std::sqrt(variance);
  }
  return deviations;
}

CovarianceRoot::CovarianceRoot(const Matrix& covariance)
    : states_(covariance.rows()), finite_(cholesky_columns(covariance)) {
  std::erase(finite_, Column());
}

CovarianceRoot CovarianceRoot::of_prior(Matrix covariance) {
  Columns diffuse;
  for (Index i = 0; i < covariance.rows(); ++i) {
    if (!std::isinf(covariance(i, i))) continue;
    diffuse.emplace_back(covariance.rows())[i] = 1;
    covariance(i, i) = 0;
  }
  CovarianceRoot root(covariance);
  root.diffuse_ = std::move(diffuse);
  return root;
}

bool CovarianceRoot::moves_state(const Column& column) const {
  return std::any_of(column.begin(), column.begin() + states_, [](double x) { return x != 0; });
}

template <class Self, class Visit>
void CovarianceRoot::for_each_column(Self& self, const Visit& visit) {
  Index k = 0;
  for (auto* columns : {&self.diffuse_, &self.finite_}) {
    for (auto& column : *columns) {
      if (self.offset_.empty() || self.moves_state(column)) visit(column, k++);
    }
  }
}

Index CovarianceRoot::diffuse_count() const {
  return std::ranges::count_if(diffuse_, [&](const Column& own) { return moves_state(own); });
}

Matrix CovarianceRoot::factor() const {
  Index count = 0;
  for_each_column(*this, [&](const Column& /*column*/, Index /*k*/) { ++count; });
  Matrix result(states_, count);
  for_each_column(*this, [&](const Column& column, Index k) {
    for (Index i = 0; i < states_; ++i) result(i, k) = column[i];
  });
  return result;
}

double CovarianceRoot::collinearity() const {
  if (!diffuse_.empty()) return HUGE_VAL;
  double largest = 1;
  auto next = finite_.begin();
  for (Index i = 0; i < states_; ++i) {
    double explained = 0;
    for (auto column = finite_.begin(); column != next; ++column)
      explained += (*column)[i] * (*column)[i];
    const double own = next == finite_.end() ? 0 : (*next)[i];
    if (explained > 0) largest = std::max(largest, 1 + explained / (own * own));
    if (own != 0) ++next;
  }
  return largest;
}

void CovarianceRoot::compress() {
  diffuse_ = echelon_form(std::move(diffuse_), width());
  finite_ = echelon_form(std::move(finite_), width());
}

void CovarianceRoot::move(const Matrix& slopes, CovarianceRoot noise) {
  const Index earlier = std::ssize(offset_);
  for_each_column(*this, [&](Column& column, Index k) {
    column.resize(slopes.rows() + earlier);  // Only a root without links changes its size.
    for (Index i = 0; i < slopes.rows(); ++i) column[i] = slopes(i, k);
  });
  states_ = slopes.rows();
  for (const auto list : {&CovarianceRoot::diffuse_, &CovarianceRoot::finite_}) {
    for (Column& column : noise.*list)
      (this->*list).emplace_back(std::move(column)).resize(width());
  }
  compress();
}

// An observation fixes one entry of u, once rotations have left it to depend on no other. If that
// entry is diffuse, it absorbs whatever the finite ones add to the observation.
CovarianceRoot::Column CovarianceRoot::take_diffuse_pivot(Index entry) {
  Column pivot = take_pivot(diffuse_, entry, 0);
  if (pivot.empty()) return pivot;
  for (Column& column : finite_) subtract_pivot(pivot, entry, column);
  return pivot;
}

CovarianceRoot::Update CovarianceRoot::condition(const Matrix& slopes, const Matrix& noise,
                                                 std::span<const double> innovations,
                                                 std::span<double> mean) {
  const Index m = slopes.rows();
  const Index first = width();
  for (Columns* columns : {&diffuse_, &finite_}) {
    for (Column& column : *columns) column.resize(first + m);
  }
  for_each_column(*this, [&](Column& column, Index k) {
    for (Index j = 0; j < m; ++j) column[first + j] = slopes(j, k);
  });
  Columns noises = cholesky_columns(noise);
  Column shift(first + m);  // Of the mean, and of the predicted observations.
  Update update{.contradictions = std::vector<double>(m)};
  for (Index j = 0; j < m; ++j) {
    const Index entry = first + j;
    if (!noises[j].empty()) {
      noises[j].insert(noises[j].begin(), first, 0);
      finite_.push_back(std::move(noises[j]));
    }
    Column pivot = take_diffuse_pivot(entry);
    const bool diffuse = !pivot.empty();
    if (!diffuse) pivot = take_pivot(finite_, entry, 0);
    const double unexplained = innovations[j] - shift[entry];
    if (pivot.empty()) {
      update.contradictions[j] = unexplained;
      continue;
    }
    const double fixed = unexplained / pivot[entry];
    for (Index i = 0; i < first + m; ++i) shift[i] += fixed * pivot[i];
    update.log_likelihood -= std::log(std::abs(pivot[entry])) +
                             (std::log(2 * std::numbers::pi) + (diffuse ? 0 : fixed * fixed)) / 2;
  }
  for (Index i = 0; i < first; ++i) (i < states_ ? mean[i] : offset_[i - states_]) += shift[i];
  for (Columns* columns : {&diffuse_, &finite_}) {
    for (Column& column : *columns) column.resize(first);
  }
  compress();
  return update;
}

CovarianceRoot::Link CovarianceRoot::link() {
  const Index earlier = std::ssize(offset_);
  const Index count = factor().columns();
  Link result{Matrix::column(offset_), Matrix(earlier, count)};
  result.noise.states_ = earlier;
  for (const auto list : {&CovarianceRoot::diffuse_, &CovarianceRoot::finite_}) {
    for (const Column& column : this->*list) {
      if (!moves_state(column))
        (result.noise.*list).emplace_back(column.begin() + states_, column.end());
    }
    std::erase_if(this->*list, [&](const Column& column) { return !moves_state(column); });
  }
  for_each_column(*this, [&](Column& column, Index k) {
    for (Index i = 0; i < earlier; ++i) result.gain(i, k) = column[states_ + i];
    column.resize(states_);
    column.resize(states_ + count);
    column[states_ + k] = 1;
  });
  offset_.assign(count, 0);
  return result;
}

}  // namespace ddf
