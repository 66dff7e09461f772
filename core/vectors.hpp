// The few loops in which nearly all the arithmetic is done.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

// The loader picks the widest version that the processor has. Elsewhere the baseline's vectors do.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST
#endif

namespace drofolio {

using std::size_t;
using Vector = std::vector<double>;
using Numbers = std::span<const double>;

// A view of rows that lie one after the other.
struct Matrix {
  const double* data = nullptr;
  size_t rows = 0, columns = 0;

  Numbers all() const { return {data, rows * columns}; }
  Numbers row(size_t i) const { return {data + i * columns, columns}; }
  double operator()(size_t i, size_t j) const { return data[i * columns + j]; }
};

// a'b, over the length of a.
double dot(Numbers a, Numbers b);

// to += factor·a, over the length of a.
void add(double factor, Numbers a, std::span<double> to);

// to += scale·factors[i]·row i, for each row in turn.
void add_rows(double scale, Numbers factors, Matrix rows, std::span<double> to);

// Each row's product with b.
void dot_rows(Matrix rows, Numbers b, Vector& out);

// The place of the least value, in a list that has one.
size_t least_at(Numbers values);

// The step at which each gap closes at its rate, from its side of 0. It is infinite for those that
// close no faster than `slowest`.
void closing_steps(Numbers gaps, Numbers rates, Numbers sides, double slowest, Vector& steps);

}  // namespace drofolio
