#include "solvers.hpp"

#include <chrono>

namespace nb = nanobind;

namespace drofolio {
namespace {

constexpr double kNothing = std::numeric_limits<double>::quiet_NaN();

// Lets Python act on Ctrl-C ten times a second, during a solve that takes that long.
class Signals {
 public:
  void operator()() {
    if (++calls_ % 4 != 0 || Clock::now() < due_) return;
    due_ = Clock::now() + std::chrono::milliseconds(100);
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point due_ = Clock::now() + std::chrono::milliseconds(100);
  unsigned calls_ = 0;
};

// The outcomes and weights that some rows of a batch share.
struct Samples {
  Samples(nb::handle outcomes, nb::handle weights, size_t assets) : y(outcomes, 2), w(weights) {
    require(y.size() > 0 && y.matrix().columns == assets, "The window has the wrong shape.");
    valid = finite(y.cells()) && non_negative(w.of_size(y.size()));
    effective_size = 1 / dot(w.cells(), w.cells());
  }

  Buffer y, w;
  bool valid;
  double effective_size;
};

}  // namespace

Borrowed::Borrowed(const Model& model, nb::handle outcomes, nb::handle weights, nb::handle holdings,
                   size_t first, double radius, double rate)
    : y(outcomes, 2),
      w(weights),
      start(holdings),
      period{y.matrix(), w.of_size(y.size()), start.of_size(model.columns.size()), first, radius,
             rate} {
  require(y.size() > 0 && period.y.columns == model.columns.size(),
          "The window has the wrong shape.");
  require(finite(period.y.all()) && finite(period.start) && ordinary(rate),
          "The outcomes, the holdings and the rate must be finite.");
  require(non_negative(period.w) && radius >= 0 && ordinary(radius),
          "The sample weights and the radius must be finite, and at least 0.");
}

std::optional<double> Solver::solve(const Model& model, nb::handle y, nb::handle w,
                                    nb::handle start, size_t first, double radius, double rate,
                                    nb::handle z) {
  const Borrowed data(model, y, w, start, first, radius, rate);
  const Buffer result(z, 1, true);
  const auto out = result.of_size(model.columns.size());
  const nb::gil_scoped_release released;
  return checked(model, data.period, Signals(), out);
}

std::optional<double> Solver::checked(const Model& model, const Period& period,
                                      const std::function<void()>& poll, std::span<double> z) {
  const std::scoped_lock alone(busy_);
  Answer* answer = search_.solve(model, period, poll);
  const auto objective = answer ? proved(model, period, *answer) : std::nullopt;
  if (objective) {
    std::ranges::copy(answer->z, z.begin());
  } else {
    search_.forget();
  }
  return objective;
}

Batch::Batch(const nb::list& solvers, const nb::list& models, std::vector<size_t> samples)
    : samples_(std::move(samples)) {
  require(
      !samples_.empty() && solvers.size() == samples_.size() && models.size() == samples_.size(),
      "Give each row a solver, a model and its samples.");
  for (size_t row = 0; row < samples_.size(); ++row) {
    solvers_.push_back(&nb::cast<Solver&>(kept_.emplace_back(solvers[row])));
    models_.push_back(&nb::cast<const Model&>(kept_.emplace_back(models[row])));
    require(models_[row]->columns.size() == models_[0]->columns.size(),
            "The models have different numbers of assets.");
  }
}

std::vector<size_t> Batch::solve(const nb::list& outcomes, const nb::list& weights,
                                 nb::handle starts, size_t first, nb::handle radii, double rate,
                                 nb::handle actions, nb::handle figures) {
  const size_t rows = solvers_.size(), d = models_[0]->columns.size();
  require(outcomes.size() == weights.size() && std::ranges::max(samples_) < weights.size(),
          "A row's samples are missing.");
  std::vector<std::optional<Samples>> shared(weights.size());
  for (size_t k = 0; k < weights.size(); ++k) shared[k].emplace(outcomes[k], weights[k], d);
  const Buffer holdings(starts, 2), sizes(radii), portfolios(actions, 2, true),
      table(figures, 2, true);
  const auto all_starts = room(holdings, rows * d), all_z = room(portfolios, rows * d);
  const auto radius = sizes.of_size(rows), all_figures = room(table, rows * 3);

  const nb::gil_scoped_release released;
  const std::function<void()> poll = Signals();
  std::vector<size_t> unsolved;
  for (size_t row = 0; row < rows; ++row) {
    const Samples& own = *shared[samples_[row]];
    const auto start = all_starts.subspan(row * d, d), z = all_z.subspan(row * d, d);
    std::optional<double> objective;
    if (own.valid && finite(start) && ordinary(rate) && radius[row] >= 0 && ordinary(radius[row])) {
      const Period period{own.y.matrix(), own.w.cells(), start, first, radius[row], rate};
      objective = solvers_[row]->checked(*models_[row], period, poll, z);
    }
    if (!objective) {
      std::ranges::fill(z, kNothing);
      unsolved.push_back(row);
    }
    all_figures[3 * row] = objective.value_or(kNothing);
    all_figures[3 * row + 1] = radius[row];
    all_figures[3 * row + 2] = own.effective_size;
  }
  return unsolved;
}

}  // namespace drofolio
