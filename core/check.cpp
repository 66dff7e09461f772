#include "check.hpp"

#include <initializer_list>
#include <limits>

namespace drofolio {
namespace {

constexpr double kTolerance = 1e-7;  // On limits, and on the gap in units of the typical return.
constexpr double kInfinity = std::numeric_limits<double>::infinity();

double positive(double value) { return std::max(value, 0.0); }

bool within(double value, double floor, double cap, double slack = kTolerance) {
  return value >= floor - slack && value <= cap + slack;
}

// What holding z_j costs beyond its returns.
double own_cost(const Model& model, const Period& period, size_t j, double z) {
  const double trading = model.costs.empty() ? 0 : model.costs[j] * std::abs(z - period.start[j]);
  return trading + (1 + model.gamma) * (period.rate * z + model.short_fee * positive(-z));
}

double loan_cost(const Model& model, double exposure) {
  return (1 + model.gamma) * model.borrow_fee * positive(exposure - 1);
}

// The least of a convex function that bends only at `kinks`. Towards an open side it may not fall.
template <typename Function>
double least(Function cost, double floor, double cap, std::initializer_list<double> kinks,
             double flat) {
  double lowest = kInfinity;
  for (double kink : kinks) lowest = std::min(lowest, cost(std::clamp(kink, floor, cap)));
  for (double end : {floor, cap}) {
    if (std::isfinite(end)) {
      lowest = std::min(lowest, cost(end));
      continue;
    }
    const double last = std::clamp(end > 0 ? std::max(kinks) : std::min(kinks), floor, cap);
    if (!(cost(last + (end > 0 ? 1 : -1)) - cost(last) >= -flat)) return -kInfinity;
  }
  return lowest;
}

// The cost of z with v for its value at risk, which is no less than its true cost.
double upper_bound(const Model& model, const Period& period, const Answer& answer) {
  double cost = answer.v - (1 + model.gamma) * period.rate, size = 0;
  for (size_t i = 0; i < period.y.rows; ++i) {
    const double loss = -dot(period.y.row(i), answer.z);
    cost += period.w[i] * (model.gamma * loss + positive(loss - answer.v) / model.eta);
  }
  for (size_t j = 0; j < answer.z.size(); ++j) {
    cost += own_cost(model, period, j, answer.z[j]);
    size = std::max(size, std::abs(answer.z[j]));
  }
  cost += loan_cost(model, dot(model.members[0], answer.z));
  return cost + period.radius * model.steepest() * size;
}

bool dual_feasible(const Model& model, const Period& period, const Answer& answer, double typical) {
  const double slack = kTolerance * (1 + model.gamma);
  double mass = 0, pulled = 0;
  for (size_t i = 0; i < period.y.rows; ++i) {
    if (!within(answer.p[i], model.gamma * period.w[i], model.steepest() * period.w[i], slack))
      return false;
    mass += answer.p[i];
  }
  for (double mu : answer.mu) pulled += std::abs(mu);
  return within(mass, 1 + model.gamma, 1 + model.gamma, slack) &&
         pulled <= period.radius * model.steepest() + slack * (typical + period.radius);
}

// The least of the Lagrangian, which splits into one term for each asset and each group.
double lower_bound(const Model& model, const Period& period, const Answer& answer, double typical) {
  const double flat = kTolerance * (typical + std::abs(answer.theta[0]));
  double bound = -(1 + model.gamma) * period.rate;
  Vector slopes = answer.mu;
  for (size_t i = 0; i < period.y.rows; ++i) add(-answer.p[i], period.y.row(i), slopes);
  for (size_t g = 0; g < model.members.size(); ++g) {
    add(-answer.theta[g], model.members[g], slopes);
    const auto cost = [&](double sum) {
      return answer.theta[g] * sum + (g ? 0 : loan_cost(model, sum));
    };
    bound += least(cost, model.floors[g], model.caps[g], {1.0}, flat);
  }
  for (size_t j = 0; j < slopes.size(); ++j) {
    const auto cost = [&](double z) { return slopes[j] * z + own_cost(model, period, j, z); };
    const double start = model.costs.empty() ? 0 : period.start[j];
    bound += least(cost, model.lower[j], model.upper[j], {0.0, start}, flat);
  }
  return bound;
}

}  // namespace

std::optional<double> proved(const Model& model, const Period& period, Answer& answer) {
  for (size_t j = 0; j < answer.z.size(); ++j) {
    double& z = answer.z[j];
    if (!within(z, model.lower[j], model.upper[j])) return std::nullopt;
    z = std::clamp(std::abs(z) < 1e-12 ? 0.0 : z, model.lower[j], model.upper[j]);
  }
  for (size_t g = 0; g < model.members.size(); ++g) {
    if (!within(dot(model.members[g], answer.z), model.floors[g], model.caps[g]))
      return std::nullopt;
  }
  const double typical = 1 / period.scale();
  if (!dual_feasible(model, period, answer, typical)) return std::nullopt;
  const double above = upper_bound(model, period, answer),
               below = lower_bound(model, period, answer, typical);
  const bool close = std::abs(above - below) <= kTolerance * (typical + std::abs(above));
  return close && std::isfinite(above) ? std::optional(above) : std::nullopt;
}

}  // namespace drofolio
