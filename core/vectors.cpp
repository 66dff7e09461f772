#include "vectors.hpp"

#include <algorithm>
#include <limits>

namespace drofolio {
namespace {

constexpr size_t lanes = 8;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Sums in fixed lanes, so that the order of additions does not depend on the vectors' width.
WIDEST double dot_in_lanes(const double* a, const double* b, size_t size) {
  double sums[lanes] = {}, rest = 0;
  size_t i = 0;
  for (; i + lanes <= size; i += lanes) {
    for (size_t lane = 0; lane < lanes; ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  for (; i < size; ++i) rest += a[i] * b[i];
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

WIDEST void add_multiple(double factor, const double* __restrict a, double* __restrict to,
                         size_t size) {
  for (size_t i = 0; i < size; ++i) to[i] += factor * a[i];
}

WIDEST size_t least_in_lanes(const double* values, size_t size) {
  constexpr size_t block = 4 * lanes;
  double least = kInfinity;
  size_t start = 0, i = 0;
  for (; i + block <= size; i += block) {
    // Counting vectorises, where a running minimum does not.
    long lower = 0;
    for (size_t k = 0; k < block; ++k) lower += values[i + k] < least;
    if (lower == 0) continue;
    start = i;
    for (size_t k = 0; k < block; ++k) least = std::min(least, values[i + k]);
  }
  for (; i < size; ++i) {
    if (values[i] < least) least = values[start = i];
  }
  while (start + 1 < size && values[start] != least) ++start;
  return start;
}

WIDEST void closing(const double* __restrict gaps, const double* __restrict rates,
                    const double* __restrict sides, double slowest, double* __restrict steps,
                    size_t size) {
  for (size_t i = 0; i < size; ++i) {
    const double approach = -sides[i] * rates[i], step = sides[i] * gaps[i] / approach;
    const double ahead = step > 0 ? step : 0;
    steps[i] = approach > slowest ? ahead : kInfinity;
  }
}

}  // namespace

double dot(Numbers a, Numbers b) {
  return dot_in_lanes(a.data(), b.first(a.size()).data(), a.size());
}

void add(double factor, Numbers a, std::span<double> to) {
  if (factor != 0) add_multiple(factor, a.data(), to.first(a.size()).data(), a.size());
}

size_t least_at(Numbers values) { return least_in_lanes(values.data(), values.size()); }

void closing_steps(Numbers gaps, Numbers rates, Numbers sides, double slowest, Vector& steps) {
  steps.resize(gaps.size());
  closing(gaps.data(), rates.data(), sides.data(), slowest, steps.data(), steps.size());
}

}  // namespace drofolio
