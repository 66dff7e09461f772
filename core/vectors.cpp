#include "vectors.hpp"

#include <algorithm>
#include <limits>

namespace drofolio {
namespace {

constexpr size_t lanes = 8;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Sums in fixed lanes, so that the order of additions does not depend on the vectors' width.
inline double sum_of_products(const double* a, const double* b, size_t size) {
  double sums[lanes] = {}, rest = 0;
  size_t i = 0;
  for (; i + lanes <= size; i += lanes) {
    for (size_t lane = 0; lane < lanes; ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  for (; i < size; ++i) rest += a[i] * b[i];
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

WIDEST double dot_in_lanes(const double* a, const double* b, size_t size) {
  return sum_of_products(a, b, size);
}

WIDEST void dot_each(const double* __restrict rows, const double* __restrict b,
                     double* __restrict out, size_t count, size_t size) {
  for (size_t i = 0; i < count; ++i) out[i] = sum_of_products(rows + i * size, b, size);
}

// A few entries at a time stay in registers while every row is added to them.
template <size_t width>
inline void add_columns(double scale, const double* factors, const double* rows, double* to,
                        size_t count, size_t size) {
  double sums[width];
  std::copy_n(to, width, sums);
  for (size_t i = 0; i < count; ++i) {
    const double factor = scale * factors[i];
    for (size_t k = 0; k < width; ++k) sums[k] += factor * rows[i * size + k];
  }
  std::copy_n(sums, width, to);
}

WIDEST void add_each(double scale, const double* __restrict factors, const double* __restrict rows,
                     double* __restrict to, size_t count, size_t size) {
  size_t j = 0;
  for (; j + 16 <= size; j += 16) add_columns<16>(scale, factors, rows + j, to + j, count, size);
  for (; j + 8 <= size; j += 8) add_columns<8>(scale, factors, rows + j, to + j, count, size);
  for (; j + 2 <= size; j += 2) add_columns<2>(scale, factors, rows + j, to + j, count, size);
  if (j < size) add_columns<1>(scale, factors, rows + j, to + j, count, size);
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

void add_rows(double scale, Numbers factors, Matrix rows, std::span<double> to) {
  // A few rows at a time, so that a wide table is still read in order.
  constexpr size_t block = 16;
  for (size_t i = 0; i < rows.rows; i += block) {
    const size_t count = std::min(block, rows.rows - i);
    add_each(scale, factors.subspan(i, count).data(), rows.row(i).data(),
             to.first(rows.columns).data(), count, rows.columns);
  }
}

void dot_rows(Matrix rows, Numbers b, Vector& out) {
  out.resize(rows.rows);
  dot_each(rows.data, b.first(rows.columns).data(), out.data(), rows.rows, rows.columns);
}

size_t least_at(Numbers values) { return least_in_lanes(values.data(), values.size()); }

void closing_steps(Numbers gaps, Numbers rates, Numbers sides, double slowest, Vector& steps) {
  steps.resize(gaps.size());
  closing(gaps.data(), rates.data(), sides.data(), slowest, steps.data(), steps.size());
}

}  // namespace drofolio
