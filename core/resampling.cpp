#include "resampling.hpp"

#include <algorithm>
#include <numeric>

namespace drofolio {
namespace {

// So many rows are summed side by side. Each row's sum is the same whichever are beside it.
constexpr size_t kLanes = 16;

// One date's entries of the rows, aligned so that no load straddles two lines of the cache.
struct alignas(64) Lanes {
  double entries[kLanes];
};

WIDEST void add_picked(const Lanes* __restrict table, const std::uint32_t* picks, size_t count,
                       double* __restrict out) {
  double sums[kLanes] = {};
  for (size_t i = 0; i < count; ++i) {
    const double* entries = table[picks[i]].entries;
    for (size_t lane = 0; lane < kLanes; ++lane) sums[lane] += entries[lane];
  }
  for (size_t lane = 0; lane < kLanes; ++lane) out[lane] = sums[lane] / static_cast<double>(count);
}

// Takes one more period into every resample's tail, and returns how many tails are still open.
WIDEST long take_period(const std::uint8_t* __restrict uses, double step, double* __restrict room,
                        double* __restrict sums, size_t draws) {
  long open = 0;
  for (size_t draw = 0; draw < draws; ++draw) {
    const double left = room[draw] - uses[draw];
    room[draw] = left > 0 ? left : 0;
    sums[draw] -= step * room[draw];
    open += left > 0;
  }
  return open;
}

}  // namespace

void resampled_cvars(Numbers returns, std::span<const std::uint32_t> dates,
                     const std::uint8_t* uses, double tail, std::span<double> out) {
  Vector room(out.size(), tail);
  std::ranges::fill(out, 0);
  for (size_t i = 0; i + 1 < returns.size(); ++i) {
    const double step = returns[i + 1] - returns[i];
    if (!take_period(uses + dates[i] * out.size(), step, room.data(), out.data(), out.size()))
      break;
  }
  for (double& sum : out) sum = sum / tail - returns[0];
}

void resampled_means(Matrix rows, std::span<const std::uint32_t> picks, size_t draws,
                     std::span<double> out) {
  const size_t count = picks.size() / draws, width = 1 + draws;
  std::vector<size_t> live;
  for (size_t row = 0; row < rows.rows; ++row) {
    if (std::ranges::any_of(rows.row(row), [](double entry) { return entry != 0; })) {
      live.push_back(row);
    } else {
      std::ranges::fill(out.subspan(row * width, width), 0);
    }
  }
  std::vector<std::uint32_t> every(rows.columns);
  std::iota(every.begin(), every.end(), 0u);
  std::vector<Lanes> table(rows.columns);
  Vector means(width * kLanes);
  for (size_t first = 0; first < live.size(); first += kLanes) {
    const size_t lanes = std::min(kLanes, live.size() - first);
    for (size_t lane = 0; lane < lanes; ++lane) {
      for (size_t i = 0; i < rows.columns; ++i)
        table[i].entries[lane] = rows(live[first + lane], i);
    }
    add_picked(table.data(), every.data(), every.size(), means.data());
    for (size_t draw = 0; draw < draws; ++draw) {
      add_picked(table.data(), &picks[draw * count], count, &means[(1 + draw) * kLanes]);
    }
    for (size_t lane = 0; lane < lanes; ++lane) {
      const auto own = out.subspan(live[first + lane] * width, width);
      for (size_t at = 0; at < width; ++at) own[at] = means[at * kLanes + lane];
    }
  }
}

}  // namespace drofolio
