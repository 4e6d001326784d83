// One Kalman update of N(0, 1) by the observation 1 with unit noise, whose mean is ½.
#include <cmath>
#include <ddf/ddf.hpp>

int main() try {
  ddf::Filter filter(ddf::Problem::load("ou-1"), "kf");
  return std::abs(filter.update(0, {1}).mean[0] - 0.5) < 1e-12 ? 0 : 1;
} catch (...) {
  return 1;
}
