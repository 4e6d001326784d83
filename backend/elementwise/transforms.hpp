// The square-root analyses of an ensemble, and the proposal noise of guided particles.
#pragma once

#include <cmath>

#include "backend/elementwise/elementwise.hpp"

namespace ddf::elementwise {

/// These operations give each lane a row of the ensemble. Idle lanes fill the last block, which is
/// quicker than taking rows singly.
inline Index padded_rows(int rows) { return rows > 2 ? round_up(Index{rows}, Index{16}) : rows; }

/// Each lane's row of an ensemble, as its mean and its anomalies.
template <class Lanes>
class MemberRows {
 public:
  DDF_HD MemberRows(int rows, int members, const float* values, const Lanes& lanes)
      : rows_(rows), members_(members), lanes_(lanes), anomalies_(lanes.doubles) {
    for (int l = 0; l < Lanes::kCount; ++l) {
      const Index row = lanes.first + l;
      for (int n = 0; n < members; ++n)
        anomalies_[n][l] = row < rows ? values[row * members + n] : 0;
    }
    for (int n = 0; n < members; ++n) lanes.each([&](int l) { mean_[l] += anomalies_[n][l]; });
    lanes.each([&](int l) { mean_[l] /= members; });
    for (int n = 0; n < members; ++n) lanes.each([&](int l) { anomalies_[n][l] -= mean_[l]; });
  }

  /// One direction of StretchMembers, as functions of the member and of the lane.
  template <class Direction, class Stretch, class Shift>
  DDF_HD void stretch_along(const Direction& v, const Stretch& stretch, const Shift& shift) {
    double along[Lanes::kCount] = {};
    for (int n = 0; n < members_; ++n)
      lanes_.each([&](int l) { along[l] += anomalies_[n][l] * v(n, l); });
    lanes_.each([&](int l) {
      mean_[l] += shift(l) * along[l];
      along[l] *= stretch(l);
    });
    for (int n = 0; n < members_; ++n)
      lanes_.each([&](int l) { anomalies_[n][l] += along[l] * v(n, l); });
  }

  template <class Inflation>
  DDF_HD void store(const Inflation& inflation, float* values) const {
    for (int l = 0; l < Lanes::kCount && lanes_.first + l < rows_; ++l) {
      float* row = values + (lanes_.first + l) * members_;
      const double factor = inflation(l);
      for (int n = 0; n < members_; ++n)
        row[n] = static_cast<float>(mean_[l] + factor * anomalies_[n][l]);
    }
  }

 private:
  int rows_, members_;
  Lanes lanes_;
  Local<double> anomalies_;
  double mean_[Lanes::kCount] = {};
};

inline Extent extent_of(const StretchMembers& op) {
  return {1, padded_rows(op.rows), 0, op.members};
}

template <class Lanes>
DDF_HD void apply(const StretchMembers& op, Index /*row*/, const Lanes& lanes) {
  MemberRows<Lanes> own(op.rows, op.members, op.values, lanes);
  for (Index k = 0; k < op.count; ++k) {
    const double* v = op.directions + k * (op.members + 2);
    own.stretch_along([&](int n, int /*l*/) { return v[n]; },
                      [&](int /*l*/) { return v[op.members]; },
                      [&](int /*l*/) { return v[op.members + 1]; });
  }
  own.store([&](int /*l*/) { return op.inflation; }, op.values);
}

/// Each lane's whitened observations as rows: the anomalies of the prediction, the innovation, and
/// the anomalies' square. Plane rotations change nothing that an analysis reads of them, and make
/// them few and orthogonal. So no matrix of all pairs of members is ever formed.
template <class Lanes>
class LocalObservations {
 public:
  DDF_HD static int kept(const LocalAnalysis& op) {
    return smaller(op.neighbours.most, op.members);
  }
  DDF_HD static Index scratch_size(const LocalAnalysis& op) {
    return Index{kept(op) + 1} * (op.members + 2);
  }

  DDF_HD LocalObservations(const LocalAnalysis& op, const Lanes& lanes, Local<double> scratch)
      : op_(op), members_(op.members), count_(kept(op)), lanes_(lanes), entries_(scratch) {
    constexpr int kMostSweeps = 30;
    const bool many = op.neighbours.most > count_;
    for (Index e = 0; many && e < Index{count_} * (members_ + 2); ++e)
      lanes.each([&](int l) { entries_[e][l] = 0; });
    for (int k = 0; k < op.neighbours.most; ++k) {
      load(k, row(many ? count_ : k));
      if (many) absorb_spare();
    }
    bool turned = true;
    for (int done = 0; turned && done < kMostSweeps; ++done) turned = sweep();
    measure();
  }

  DDF_HD int count() const { return count_; }
  DDF_HD Local<double> row(int k) const { return entries_.from(Index{k} * (members_ + 2)); }
  DDF_HD TransformDirection direction(int k, int l) const {
    return {row(k)[members_ + 1][l], row(k)[members_][l]};
  }

 private:
  DDF_HD void load(int k, Local<double> to) const {
    for (int l = 0; l < Lanes::kCount; ++l) {
      const Index own = lanes_.first + l;
      const Index at = Index{k} * op_.rows + own;
      const double weight = own < op_.rows ? op_.neighbours.weights[at] : 0;
      const Index j = weight > 0 ? op_.neighbours.sensors[at] : 0;
      if (weight == 0 || std::isnan(op_.observations[j])) {
        for (int n = 0; n <= members_; ++n) to[n][l] = 0;
        continue;
      }
      const double precision = weight / op_.variances[j];
      const double scale = std::sqrt(precision / (members_ - 1));
      const double centre = op_.predicted.centres[j];
      const float* values = op_.predicted.values + j * members_;
      for (int n = 0; n < members_; ++n) to[n][l] = scale * (values[n] - centre);
      to[members_][l] = std::sqrt(precision) * (op_.observations[j] - centre);
    }
  }

  DDF_HD void rotate(Local<double> a, Local<double> b, int first, const double* cosine,
                     const double* sine) const {
    for (int n = first; n <= members_; ++n) {
      lanes_.each([&](int l) {
        const double upper = a[n][l];
        a[n][l] = cosine[l] * upper + sine[l] * b[n][l];
        b[n][l] = cosine[l] * b[n][l] - sine[l] * upper;
      });
    }
  }

  /// Givens' rotations take the spare row into the triangle of the others.
  DDF_HD void absorb_spare() const {
    const Local<double> spare = row(count_);
    for (int k = 0; k < count_; ++k) {
      const Local<double> own = row(k);
      double cosine[Lanes::kCount];
      double sine[Lanes::kCount];
      lanes_.each([&](int l) {
        const double square = own[k][l] * own[k][l] + spare[k][l] * spare[k][l];
        const bool empty = square < 1e-200;
        const double inverse = 1 / std::sqrt(empty ? 1 : square);
        cosine[l] = empty ? 1 : own[k][l] * inverse;
        sine[l] = empty ? 0 : spare[k][l] * inverse;
      });
      rotate(own, spare, k, cosine, sine);
    }
  }

  DDF_HD void dot(Local<double> a, Local<double> b, double* result) const {
    double sum[Lanes::kCount] = {};
    for (int n = 0; n < members_; ++n) lanes_.each([&](int l) { sum[l] += a[n][l] * b[n][l]; });
    lanes_.each([&](int l) { result[l] = sum[l]; });
  }

  DDF_HD void measure() const {
    for (int k = 0; k < count_; ++k) dot(row(k), row(k), row(k)[members_ + 1]);
  }

  /// One sweep of Hestenes' one-sided Jacobi method. Returns whether it rotated any pair.
  DDF_HD bool sweep() const {
    measure();
    bool turned = false;
    for (int p = 0; p < count_; ++p) {
      for (int q = p + 1; q < count_; ++q) turned = separate(row(p), row(q)) || turned;
    }
    return turned;
  }

  /// A lane whose pair is orthogonal enough keeps it, so no lane's result depends on another's.
  DDF_HD bool separate(Local<double> a, Local<double> b) const {
    constexpr double kNegligible = 1e-16;
    double* first = a[members_ + 1];
    double* second = b[members_ + 1];
    double product[Lanes::kCount];
    dot(a, b, product);
    lanes_.each([&](int l) {
      const bool counts = product[l] * product[l] > kNegligible * (1 + first[l]) * (1 + second[l]);
      product[l] = counts ? product[l] : 0;
    });
    int turning = 0;
    for (int l = 0; l < Lanes::kCount; ++l) turning += product[l] != 0 ? 1 : 0;
    if (turning == 0) return false;
    double cosine[Lanes::kCount];
    double sine[Lanes::kCount];
    lanes_.each([&](int l) {
      const double apart = (first[l] - second[l]) / 2;
      const double root = std::sqrt(apart * apart + product[l] * product[l]) + 1e-200;
      const double tangent = product[l] / (apart + (apart < 0 ? -root : root));
      cosine[l] = 1 / std::sqrt(1 + tangent * tangent);
      sine[l] = tangent * cosine[l];
      first[l] += tangent * product[l];
      second[l] -= tangent * product[l];
    });
    rotate(a, b, 0, cosine, sine);
    return true;
  }

  const LocalAnalysis& op_;
  int members_, count_;
  Lanes lanes_;
  Local<double> entries_;
};

inline Extent extent_of(const LocalAnalysis& op) {
  return {1, padded_rows(op.rows), 0, op.members + LocalObservations<int>::scratch_size(op)};
}

template <class Lanes>
DDF_HD void apply(const LocalAnalysis& op, Index /*row*/, const Lanes& lanes) {
  const LocalObservations<Lanes> seen(op, lanes, lanes.doubles.from(op.members));
  double beta[Lanes::kCount];
  lanes.each([&](int l) { beta[l] = 1; });
  for (int round = 0; op.confidence > 0 && round < TransformDirection::kRounds; ++round) {
    double distance[Lanes::kCount] = {};
    for (int k = 0; k < seen.count(); ++k)
      lanes.each([&](int l) { distance[l] += seen.direction(k, l).distance(beta[l]); });
    lanes.each([&](int l) { beta[l] = TransformDirection::next_beta(distance[l], op.confidence); });
  }
  MemberRows<Lanes> own(op.rows, op.members, op.input, lanes);
  const double unit = 1 / std::sqrt(op.members - 1.0);
  for (int k = 0; k < seen.count(); ++k) {
    const Local<double> s = seen.row(k);
    own.stretch_along([&](int n, int l) { return s[n][l]; },
                      [&](int l) { return seen.direction(k, l).stretch(beta[l]); },
                      [&](int l) { return unit * seen.direction(k, l).shift(beta[l]); });
  }
  own.store([&](int l) { return std::sqrt(beta[l]); }, op.output);
  for (int l = 0; op.betas != nullptr && l < Lanes::kCount && lanes.first + l < op.rows; ++l)
    op.betas[lanes.first + l] = beta[l];
}

inline Extent extent_of(const ProposeNoise& op) { return {1, op.samples, op.channels}; }

/// A free particle's z is found from its ξ, by going forwards through the factor.
template <class Lanes>
DDF_HD void apply(const ProposeNoise& op, Index /*row*/, const Lanes& lanes) {
  const Local<const float> x{op.states + lanes.first, op.samples};
  const Local<float> z = lanes.floats;
  const float* choices = op.choices + lanes.first;
  float* log_ratios = op.log_ratios + lanes.first;
  for (Index c = 0; c < op.channels; ++c) {
    const float* gain = op.rows + c * (1 + op.dimension + op.channels) + 1;
    const float* factor = gain + op.dimension;
    float lean[Lanes::kCount];
    lanes.each([&](int l) { lean[l] = gain[-1]; });
    for (int i = 0; i < op.dimension; ++i)
      lanes.each([&](int l) { lean[l] += gain[i] * (x[i][l] - op.centre[i]); });
    for (int k = 0; k < c; ++k) lanes.each([&](int l) { lean[l] += factor[k] * z[k][l]; });
    const float own = factor[c];
    const float inverse = 1 / own;
    const float log_own = Lanes::log(own);
    float* noise = op.noise + c * op.samples + lanes.first;
    lanes.each([&](int l) {
      const bool is_free = choices[l] < ProposeNoise::kFreeBelow;
      const float drawn = noise[l];
      const float white = is_free ? (drawn - lean[l]) * inverse : drawn;
      const float taken = is_free ? drawn : lean[l] + own * drawn;
      z[c][l] = white;
      noise[l] = taken;
      log_ratios[l] += 0.5F * (taken - white) * (taken + white) - log_own;
    });
  }
  if (op.energies == nullptr) return;
  float* energies = op.energies + lanes.first;
  lanes.each([&](int l) {
    const float most = log_ratios[l] < 0 ? 0 : log_ratios[l];
    energies[l] +=
        most + Lanes::log(ProposeNoise::kFreeShare * safe_exp<Lanes>(-most) +
                          (1 - ProposeNoise::kFreeShare) * safe_exp<Lanes>(log_ratios[l] - most));
  });
}

}  // namespace ddf::elementwise
