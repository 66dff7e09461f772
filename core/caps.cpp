#include "caps.hpp"

namespace drofolio {
namespace {

constexpr double kMet = 1e-10;  // A cap that is passed by less is met.
constexpr size_t kMostTrials = 60;

double value_at_risk(const Model& model, const Period& period, Numbers z) {
  std::vector<std::pair<double, double>> returns(period.y.rows);
  for (size_t i = 0; i < returns.size(); ++i) returns[i] = {dot(period.y.row(i), z), period.w[i]};
  std::ranges::sort(returns);
  double mass = 0;
  for (const auto& [value, weight] : returns) {
    if ((mass += weight) >= model.eta) return -value;
  }
  return -returns.back().first;
}

void move_towards(Vector& from, const Vector& to, double share) {
  for (size_t i = 0; i < from.size(); ++i) from[i] += share * (to[i] - from[i]);
}

}  // namespace

Answer* CapSearch::solve(const Model& model, const Period& period,
                         const std::function<void()>& poll) {
  model_ = &model;
  period_ = &period;
  poll_ = &poll;
  prices_.resize(model.sums.size() + 1);
  capped_.clear();
  if (model.max_cvar) capped_.push_back(model.sums.size());
  for (size_t k = 0; k < model.sums.size(); ++k) {
    if (model.sums[k].cap) capped_.push_back(k);
  }
  if (capped_.empty()) return simplex_.solve({model, prices_}, period, poll);

  const auto best = within(0);
  if (!best) return nullptr;
  answer_->z = best->z;
  answer_->v = best->v;
  return answer_;
}

void CapSearch::forget() {
  simplex_.forget();
  prices_.clear();
}

// The best portfolio within the caps from number `depth` on, at the prices of the earlier ones.
std::optional<CapSearch::Point> CapSearch::within(size_t depth) {
  if (depth == capped_.size()) return at_prices();
  const size_t cap = capped_[depth];
  const double typical = 1 / period_->scale();
  const double unit = cap == model_->sums.size() ? 1 : typical;
  const auto excess = [&](const Point& point) { return point.measures.excess[cap]; };
  const auto cost = [&](const Point& point) {
    double total = point.measures.cost;
    for (size_t outer = 0; outer < depth; ++outer) {
      total += prices_[capped_[outer]] * point.measures.excess[capped_[outer]];
    }
    return total;
  };

  double& price = prices_[cap];
  std::optional<Point> over, under;
  double stride = 1.3;
  for (size_t trial = 0; trial < kMostTrials && price < 1e7 * unit; ++trial) {
    auto point = within(depth + 1);
    if (!point) return std::nullopt;
    if (excess(*point) <= (price == 0 ? kMet : 0) && (price == 0 || excess(*point) >= -kMet)) {
      return point;
    }
    if (over && under) {
      const double gain = cost(*over) - cost(*point) + price * (excess(*over) - excess(*point));
      if (gain <= 1e-10 * (typical + std::abs(cost(*point)))) {
        const double share = std::min(excess(*over) / (excess(*over) - excess(*under)), 1.0);
        move_towards(over->z, under->z, share);
        over->v += share * (under->v - over->v);
        over->measures = measure(*model_, *period_, over->z, over->v);
        return over;
      }
    }
    (excess(*point) > kMet ? over : under) = std::move(point);
    if (over && under) {
      price = std::max((cost(*under) - cost(*over)) / (excess(*over) - excess(*under)), 0.0);
    } else {
      price = over ? std::max(price * stride, 0.01 * unit) : stride > 4 ? 0 : price / stride;
      stride = std::min(stride * stride, 8.0);
    }
  }
  return std::nullopt;
}

std::optional<CapSearch::Point> CapSearch::at_prices() {
  const Lagrangian weights{*model_, prices_};
  answer_ = simplex_.solve(weights, *period_, *poll_);
  const auto finite = [](double z) { return std::abs(z) < 1e50; };
  if (!answer_ || !std::ranges::all_of(answer_->z, finite)) return std::nullopt;
  // Where the tail costs next to nothing, the simplex has no reason to find its boundary.
  const double v =
      weights.tail() < 1e-3 ? value_at_risk(*model_, *period_, answer_->z) : answer_->v;
  return Point{answer_->z, v, measure(*model_, *period_, answer_->z, v)};
}

}  // namespace drofolio
