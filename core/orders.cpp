#include "orders.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <tuple>
#include <vector>

namespace drofolio {
namespace {

constexpr double kNearly = 1e-9, kDust = 1e-12, kFar = 0.05;
constexpr size_t kUnitsRow = 16;

double last(auto holds, double low, double high) {
  if (!holds(low)) return low;
  for (int i = 0; i < 60; ++i) {
    const double middle = (low + high) / 2;
    (holds(middle) ? low : high) = middle;
  }
  return low;
}

struct Line {
  size_t column;
  double held, price, target, lot, buy, sell, reach, most, smallest, rank;
  double buy_rate, sell_rate, fixed, per_share, minimum, slope;
  double units = 0, gap = 0;

  std::array<double, 3> fees(double n) const {
    if (n == 0) return {};
    const double value = std::abs(n) * price;
    return {(n > 0 ? buy_rate : sell_rate) * value,
            std::max(minimum, fixed + per_share * std::abs(n)), slope * value * std::sqrt(value)};
  }

  double cost(double n) const {
    const auto [spread, commission, impact] = fees(n);
    return spread + commission + impact;
  }

  double outlay(double n) const { return n * price + cost(n); }
  double capped(double n) const { return std::min(std::max(n, -sell / price), buy / price); }
  bool worth_it(double n) const {
    return n == -held || std::abs(n) * price >= smallest * (1 - kDust);
  }
  bool is_placed(double n) const { return n == -held || (worth_it(n) && std::abs(n) > lot / 2); }
  double down(double n) const { return lot != 0 ? std::floor(n / lot + kNearly) * lot : n; }

  double inner() const {
    const double side = std::copysign(1, target);
    double n = side * down(side * gap);
    if ((held + n) * target <= 0 && held * target >= 0) n = -held;
    const double allowed = capped(n);
    return allowed == n ? n : std::copysign(down(std::abs(allowed)), allowed);
  }

  std::optional<double> outer(double wealth) const {
    const double side = std::copysign(1, target);
    double n = side * (down(side * units) + lot);
    if (std::abs(n) < lot / 2) n = 0;
    const bool nearer = lot != 0 && std::abs(gap - n) < std::abs(gap - units) * (1 - kNearly);
    const bool allowed =
        capped(n) == n && std::abs(held + n) * price <= most * wealth * (1 + kNearly);
    return nearer && allowed && (n == 0 || worth_it(n)) ? std::optional(n) : std::nullopt;
  }

  double affordable(double n, double money) const {
    if (outlay(n) > money) n = down(last([&](double m) { return outlay(m) <= money; }, 0, n));
    return worth_it(n) ? n : 0;
  }

  double raising(double money, bool to_target) const {
    double least = std::max(-std::max(held, 0.0), -reach / price);
    if (to_target) least = std::max(least, down(std::min(gap, 0.0)));
    if (least != -held) least = -down(-least);
    const double goal = outlay(units) - money;
    if (least >= units || outlay(least) >= outlay(units)) return units;
    double n = least;
    if (outlay(least) < goal) {
      n = last([&](double m) { return outlay(m) <= goal; }, least, units);
      if (n != 0 && !worth_it(n)) n = n > 0 ? 0 : -smallest / price;
      n = std::max(down(n), least);
    }
    return n == 0 || worth_it(n) ? n : units;
  }
};

double after_costs(const std::vector<Line>& lines, double wealth) {
  const auto surplus = [&](double left) {
    double paid = 0;
    for (const Line& line : lines) {
      const double n = line.capped(line.target * left / line.price - line.held);
      if (line.is_placed(n)) paid += line.cost(n);
    }
    return wealth - paid - left;
  };
  const double most = std::max(wealth, 0.0);
  double left = most, over = surplus(left), slope = -1;
  for (int i = 0; i < 12; ++i) {
    const double step = std::min(std::max(left - over / slope, 0.0), most) - left;
    if (std::abs(step) <= 1e-15 * std::abs(wealth)) break;
    const double after = surplus(left += step);
    slope = std::min((after - over) / step, -0.5);
    over = after;
  }
  return std::max(left + std::min(over, 0.0), 0.0);
}

std::vector<Line*> ordered(std::vector<Line>& lines, double wealth, auto money) {
  const double step = wealth != 0 ? kNearly * std::abs(wealth) : 1;
  std::vector<std::tuple<double, double, Line*>> keyed;
  keyed.reserve(lines.size());
  for (Line& line : lines) {  // fmin, since NaN has no place in a sort.
    keyed.emplace_back(std::fmin(std::floor(money(line) / step + 0.5), HUGE_VAL),
                       std::fmin(line.rank, HUGE_VAL), &line);
  }
  std::ranges::sort(keyed);
  std::vector<Line*> order;
  order.reserve(lines.size());
  for (const auto& each : keyed) order.push_back(std::get<Line*>(each));
  return order;
}

}  // namespace

std::tuple<double, double, double, double> appraise(Matrix ticket, double cash, Numbers target,
                                                    std::span<double> weights) {
  const Numbers held = ticket.row(0), prices = ticket.row(1), units = ticket.row(kUnitsRow);
  const double wealth = cash + dot(held, prices);
  double traded = 0, paid = 0, distance = 0;
  for (size_t j = 0; j < weights.size(); ++j) {
    weights[j] = wealth > 0 ? held[j] * (prices[j] / wealth) : 0;
    traded += std::abs(units[j]) * prices[j];
    paid += ticket(kUnitsRow + 1, j) + ticket(kUnitsRow + 2, j) + ticket(kUnitsRow + 3, j);
    distance += std::abs(weights[j] - target[j]);
  }
  return {wealth, traded, paid, distance};
}

double fill(std::span<double> ticket, double cash, double keep, double need) {
  const size_t d = ticket.size() / kTicketRows;
  std::ranges::fill(ticket.subspan(kUnitsRow * d), 0);
  double wealth = cash;
  for (size_t j = 0; j < d; ++j) wealth += ticket[j] * ticket[d + j];
  std::vector<Line> lines;
  lines.reserve(d);
  for (size_t j = 0; j < d; ++j) {
    const auto at = [&](size_t row) { return ticket[row * d + j]; };
    if (at(0) == 0 && at(2) == 0) continue;
    lines.push_back({j, at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7),
                     std::max(at(8), kDust * std::abs(wealth)), at(9), at(10), at(11), at(12),
                     at(13), at(14), at(15)});
  }
  const double left = after_costs(lines, wealth), slack = kDust * std::abs(wealth) / 100;
  keep *= left;
  need *= left;
  const auto place = [&](Line& line, double units) {
    cash += line.outlay(line.units) - line.outlay(units);
    line.units = units;
  };

  for (Line& line : lines) line.gap = line.target * left / line.price - line.held;
  const auto furthest =
      ordered(lines, wealth, [](const Line& line) { return -line.gap * line.price; });
  for (auto each = furthest.rbegin(); each != furthest.rend(); ++each) {
    Line& line = **each;
    if (!(line.gap < 0 && line.worth_it(line.inner()))) continue;
    place(line, line.inner());
    if ((line.gap - line.units) * line.price > kFar * left && line.target > 0) {
      place(line, line.outer(left).value_or(line.units));
    }
  }
  for (Line* line : furthest) {
    const double n = line->inner();
    if (line->gap > 0 && line->worth_it(n)) {
      place(*line, line->target == 0 ? n : line->affordable(n, cash - keep + slack));
    }
  }
  const bool whole = std::ranges::any_of(lines, [](const Line& line) { return line.lot != 0; });
  const auto remainder = [](const Line& l) { return -std::abs(l.gap - l.units) * l.price; };
  for (Line* line : whole ? ordered(lines, wealth, remainder) : std::vector<Line*>()) {
    if (const auto n = line->outer(left)) {
      const double more = line->outlay(*n) - line->outlay(line->units);
      if (more <= 0 || cash - more >= std::max(keep, need) - slack) place(*line, *n);
    }
  }
  for (const auto& [to_target, excess] :
       {std::pair(true, kFar * left), std::pair(false, kFar * left), std::pair(false, HUGE_VAL)}) {
    if (cash >= need - 10 * slack) break;
    const auto short_by = [](const Line& l) { return (l.gap - l.units) * l.price; };
    for (Line* line : ordered(lines, wealth, short_by)) {
      if (cash >= need - 10 * slack) break;
      const double n = line->raising(need - cash, to_target);
      if (cash + line->outlay(line->units) - line->outlay(n) - need <= excess) place(*line, n);
    }
  }
  for (const Line& line : lines) {
    size_t at = kUnitsRow * d + line.column;
    ticket[at] = line.units;
    for (const double fee : line.fees(line.units)) ticket[at += d] = fee;
  }
  return cash;
}

}  // namespace drofolio
