#include "samples.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace drofolio {
namespace {

constexpr double kCaution = 2;

double count(size_t size) { return static_cast<double>(size); }

// Each column's sum of f(value, column). Rows are taken several at a time, as one long vector.
Vector column_sums(Matrix x, const Vector& centres, auto f) {
  const size_t d = x.columns, group = std::max<size_t>(32 / d, 1), width = group * d;
  Vector wide(width), around(width), sums(d);
  for (size_t k = 0; k < width; ++k) around[k] = centres[k % d];
  const Numbers all = x.all();
  for (size_t at = 0; at < all.size(); at += width) {
    const size_t length = std::min(width, all.size() - at);
    for (size_t k = 0; k < length; ++k) wide[k] += f(all[at + k] - around[k]);
  }
  for (size_t k = 0; k < width; ++k) sums[k % d] += wide[k];
  return sums;
}

constexpr auto kSquare = [](double value) { return value * value; };

// Each row's variances from the rows before it. `recent` ends as the mean after the last.
WIDEST void variances(const double* __restrict y, size_t rows, size_t d, double kept, double share,
                      const double* __restrict rest, double* __restrict recent,
                      double* __restrict out) {
  for (size_t i = 0; i < rows; ++i, y += d, out += d) {
    for (size_t j = 0; j < d; ++j) {
      out[j] = share * recent[j] + rest[j];
      recent[j] = kept * recent[j] + (1 - kept) * y[j] * y[j];
    }
  }
}

// Replaces each variance by its return, times (the volatility now over that one) to the power.
WIDEST void to_power(const double* __restrict y, const double* __restrict now, double power,
                     double* __restrict out, size_t size) {
  if (power == 0.5) {
    for (size_t k = 0; k < size; ++k) out[k] = y[k] * std::sqrt(std::sqrt(now[k] / out[k]));
  } else {
    for (size_t k = 0; k < size; ++k) out[k] = y[k] * std::pow(now[k] / out[k], power / 2);
  }
}

struct Scored {
  double mean, deviation;
  Vector scores;
};

Scored scored(Vector values) {
  const double mean = std::reduce(values.begin(), values.end()) / count(values.size());
  for (double& each : values) each -= mean;
  const double deviation = std::sqrt(dot(values, values) / count(values.size()));
  const double scale = deviation > 1e-12 ? 1 / deviation : 0;
  for (double& each : values) each *= scale;
  return {mean, deviation, std::move(values)};
}

bool any(const Vector& values) {
  return std::ranges::any_of(values, [](double value) { return value != 0; });
}

}  // namespace

void moments(Matrix x, std::span<double> means, std::span<double> deviations) {
  // Measured from the first sample, so that a constant column's is exactly 0.
  Vector centres(x.row(0).begin(), x.row(0).end());
  add(1 / count(x.rows), column_sums(x, centres, [](double value) { return value; }), centres);
  const Vector squares = column_sums(x, centres, kSquare);
  for (size_t j = 0; j < x.columns; ++j) {
    means[j] = centres[j];
    deviations[j] = std::sqrt(squares[j] / count(x.rows));
  }
}

void rescale(Matrix y, double rate, double power, double anchor, std::span<double> out) {
  const size_t d = y.columns;
  Vector usual = column_sums(y, Vector(d), kSquare);
  for (double& each : usual) each = std::max(each / count(y.rows), 1e-100);
  Vector recent = usual;
  for (double& each : usual) each *= anchor;
  variances(y.data, y.rows, d, std::exp2(-rate), 1 - anchor, usual.data(), recent.data(),
            out.data());
  const size_t width = std::max<size_t>(256 / d, 1) * d;
  Vector now(width);
  for (size_t k = 0; k < width; ++k) now[k] = (1 - anchor) * recent[k % d] + usual[k % d];
  for (size_t at = 0; at < out.size(); at += width) {
    to_power(y.data + at, now.data(), power, &out[at], std::min(width, out.size() - at));
  }
}

void clipped_scores(Matrix x, Numbers now, double most, std::span<double> out) {
  const size_t p = x.columns;
  Vector means(p), scales(p);
  moments(x, means, scales);
  for (double& each : scales) each = each > 0 ? std::sqrt(1 - 1 / count(x.rows)) / each : 0;
  for (size_t i = 0; i <= x.rows; ++i) {
    const Numbers row = i < x.rows ? x.row(i) : now;
    for (size_t k = 0; k < p; ++k) {
      out[i * p + k] = std::min(std::max((row[k] - means[k]) * scales[k], -most), most);
    }
  }
}

void stand_in(std::span<double> returns, size_t columns, size_t column, Numbers peers) {
  Vector known, beside, before;
  for (size_t i = 0; i < peers.size(); ++i) {
    const double value = returns[i * columns + column];
    if (!std::isnan(value)) known.push_back(value);
    (std::isnan(value) ? before : beside).push_back(peers[i]);
  }
  if (known.size() < 2 || before.empty()) return;
  const double n = count(known.size());
  const Scored own = scored(known), peer = scored(beside), earlier = scored(before);
  const double volatility =
      own.deviation * std::sqrt(n / (n - 1)) * (1 + kCaution / std::sqrt(2 * n));
  const double measured = dot(own.scores, peer.scores) / n;
  const double correlation = std::min(std::max(measured, 0.0) + kCaution / std::sqrt(n), 1.0);
  Vector left = own.scores, moves(before.size());
  add(-measured, peer.scores, left);
  const Vector residuals = scored(left).scores;
  const double rest = std::sqrt(1 - correlation * correlation);
  for (size_t i = 0; i < moves.size(); ++i) {
    moves[i] = correlation * earlier.scores[i] + rest * residuals[i % known.size()];
  }
  if (!any(moves)) {
    for (size_t i = 0; i < moves.size(); ++i) moves[i] = own.scores[i % known.size()];
  }
  const double wilder = any(peer.scores) ? std::max(earlier.deviation / peer.deviation, 1.0) : 1;
  const double level = std::min(own.mean, earlier.mean);
  const Vector spread = moves.size() > 1 ? scored(moves).scores : Vector{-1};
  auto next = spread.begin();
  for (size_t i = 0; i < peers.size(); ++i) {
    double& value = returns[i * columns + column];
    if (std::isnan(value)) value = std::max(level + volatility * wilder * *next++, -1.0);
  }
}

}  // namespace drofolio
