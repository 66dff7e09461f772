// What Python sees. drofolio/common/_core.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <mutex>

#include "arithmetic.hpp"
#include "buffer.hpp"
#include "caps.hpp"
#include "orders.hpp"
#include "samples.hpp"

namespace nb = nanobind;

namespace drofolio {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw nb::value_error(message);
}

bool ordinary(double value) { return std::abs(value) < 1e150; }

// The sum of squares is finite only if every number is, and is the fastest way to tell.
bool finite(Numbers values) { return std::isfinite(dot(values, values)); }

bool non_negative(Numbers values) {
  return finite(values) && std::ranges::all_of(values, [](double value) { return value >= 0; });
}

Vector copy_of(nb::handle array, size_t size) {
  const Buffer buffer(array);
  const Numbers numbers = buffer.of_size(size);
  return {numbers.begin(), numbers.end()};
}

Vector table_of(nb::handle array, size_t width) {
  const Buffer buffer(array, 2);
  require(buffer.matrix().columns == width, "A table has the wrong width.");
  const Numbers numbers = buffer.matrix().all();
  return {numbers.begin(), numbers.end()};
}

void require_ordered(const Vector& floors, const Vector& caps) {
  for (size_t i = 0; i < floors.size(); ++i) {
    require(floors[i] <= caps[i] && floors[i] < 1e150 && caps[i] > -1e150, "Two limits cross.");
  }
}

// A list of the `Hinges` of forms.py, over so many assets.
struct Sums {
  Sums(size_t count, const nb::iterable& forms) : assets(count) {
    require(assets > 0, "There are no assets.");
    for (nb::handle form : forms) {
      const auto name = nb::cast<std::string_view>(form.attr("of"));
      const Of of = name == "trades"    ? Of::kTrades
                    : name == "weights" ? Of::kWeights
                                        : Of::kExposure;
      const size_t width = of == Of::kExposure ? 1 : assets;
      HingeSum sum{of,
                   width,
                   table_of(form.attr("points"), width),
                   table_of(form.attr("above"), width),
                   table_of(form.attr("below"), width),
                   nb::cast<std::optional<double>>(form.attr("cap")),
                   0};
      require(sum.above.size() == sum.points.size() && sum.below.size() == sum.points.size(),
              "Give each hinge its two slopes.");
      require(finite(sum.points) && non_negative(sum.above) && non_negative(sum.below) &&
                  ordinary(sum.cap.value_or(0)),
              "Hinges must be finite, with slopes of at least 0.");
      for (size_t j = 0; j < width; ++j) {
        double slope = 0;
        for (size_t at = j; at < sum.points.size(); at += width) {
          slope += std::max(sum.above[at], sum.below[at]);
        }
        sum.steepest = std::max(sum.steepest, slope);
      }
      list.push_back(std::move(sum));
    }
  }

  size_t assets;
  std::vector<HingeSum> list;
};

void make_model(Model* self, double eta, double gamma, std::optional<double> max_cvar,
                std::vector<size_t> columns, nb::handle lower, nb::handle upper, nb::handle rows,
                nb::handle floors, nb::handle caps, const nb::iterable& sums) {
  const size_t d = columns.size();
  auto hinges = Sums(d, sums).list;
  const Vector table = table_of(rows, d);
  const size_t count = table.size() / d;
  require(eta > 0 && eta < 1 && gamma >= 0 && ordinary(gamma) && ordinary(max_cvar.value_or(0)),
          "η, γ or the cap on CVaR is out of range.");
  require(*std::ranges::max_element(columns) < 10'000'000, "An asset's number is too large.");
  require(count > 0 && finite(table), "The rows must be finite.");
  Model model{eta,
              gamma,
              max_cvar,
              std::move(columns),
              copy_of(lower, d),
              copy_of(upper, d),
              {},
              copy_of(floors, count),
              copy_of(caps, count),
              std::move(hinges)};
  for (size_t g = 0; g < count; ++g) model.rows.emplace_back(&table[g * d], &table[g * d] + d);
  require(model.rows[0] == Vector(d, 1.0), "The first row must be the exposure.");
  require_ordered(model.lower, model.upper);
  require_ordered(model.floors, model.caps);
  new (self) Model(std::move(model));
}

// A period's arrays, held for as long as they are in use.
struct Borrowed {
  Borrowed(const Model& model, nb::handle outcomes, nb::handle weights, nb::handle holdings,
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

  Buffer y, w, start;
  Period period;
};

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

struct Solver {
  std::optional<double> solve(const Model& model, nb::handle y, nb::handle w, nb::handle start,
                              size_t first, double radius, double rate, nb::handle z) {
    const Borrowed data(model, y, w, start, first, radius, rate);
    const Buffer result(z, 1, true);
    const auto out = result.of_size(model.columns.size());
    const nb::gil_scoped_release released;
    const std::scoped_lock alone(busy);
    Answer* answer = search.solve(model, data.period, Signals());
    const auto objective = answer ? proved(model, data.period, *answer) : std::nullopt;
    if (objective) {
      std::ranges::copy(answer->z, out.begin());
    } else {
      search.forget();
    }
    return objective;
  }

  CapSearch search;
  std::mutex busy;
};

std::optional<double> check(const Model& model, nb::handle y, nb::handle w, nb::handle start,
                            double radius, double rate, nb::handle z, double v, nb::handle p,
                            nb::handle mu, nb::handle theta, nb::handle prices) {
  const Borrowed data(model, y, w, start, 0, radius, rate);
  const size_t d = model.columns.size();
  Answer answer{copy_of(z, d),
                v,
                copy_of(p, data.y.size()),
                copy_of(mu, d),
                copy_of(theta, model.rows.size()),
                copy_of(prices, model.sums.size() + 1)};
  return proved(model, data.period, answer);
}

bool weigh(nb::handle covariates, nb::handle now, int kernel, double bandwidth, bool standardize,
           nb::handle out) {
  const Buffer x(covariates, 2), today(now), w(out, 1, true);
  require(x.size() > 0, "There are no samples.");
  require(kernel >= 0 && kernel <= static_cast<int>(Kernel::kEpanechnikov), "Unknown kernel.");
  return kernel_weights(x.matrix(), today.of_size(x.matrix().columns), static_cast<Kernel>(kernel),
                        bandwidth, standardize, w.of_size(x.size()));
}

Tally count(nb::handle held, nb::handle before, nb::handle returns, const Sums& costs, double rate,
            nb::handle out, double carry, double trading) {
  const Buffer z(held), start(before), y(returns), drifted(out, 1, true);
  const size_t d = costs.assets;
  return tally(z.of_size(d), start.of_size(d), y.of_size(d), costs.list, rate, drifted.of_size(d),
               carry, trading);
}

Matrix filled(const Buffer& table) {
  require(!table.cells().empty(), "There are no samples.");
  return table.matrix();
}

std::span<double> room(const Buffer& table, size_t size) {
  require(table.cells().size() == size, "An array has the wrong size.");
  return table.cells();
}

void describe(nb::handle samples, nb::handle out) {
  const Buffer x(samples, 2), both(out, 2, true);
  const size_t d = filled(x).columns;
  moments(x.matrix(), room(both, 2 * d).first(d), both.cells().last(d));
}

void to_today(nb::handle outcomes, double rate, double power, double anchor, nb::handle out) {
  const Buffer y(outcomes, 2), scenarios(out, 2, true);
  rescale(filled(y), rate, power, anchor, room(scenarios, y.cells().size()));
}

void score(nb::handle covariates, nb::handle now, double most, nb::handle out) {
  const Buffer x(covariates, 2), today(now), scores(out, 2, true);
  const size_t p = filled(x).columns;
  clipped_scores(x.matrix(), today.of_size(p), most, room(scores, (x.size() + 1) * p));
}

void fill_gaps(nb::handle window, const std::vector<size_t>& young, nb::handle means) {
  const Buffer returns(window, 2, true), peers(means);
  for (const size_t column : young) {
    require(column < filled(returns).columns, "There is no such column.");
    stand_in(returns.cells(), returns.matrix().columns, column, peers.of_size(returns.size()));
  }
}

double place(nb::handle ticket, double cash, double keep, double need) {
  const Buffer table(ticket, 2, true);
  require(table.size() == kTicketRows, "A ticket has the wrong number of rows.");
  return fill(table.cells(), cash, keep, need);
}

}  // namespace
}  // namespace drofolio

NB_MODULE(_core, module) {
  using namespace drofolio;
  // The command skips its last collection of garbage, which is no leak.
  nb::set_leak_warnings(false);
  const auto any = nb::arg();
  nb::class_<Sums>(module, "Sums").def(nb::init<size_t, const nb::iterable&>());
  nb::class_<Model>(module, "Model")
      .def("__init__", make_model, any, any, nb::arg().none(), any, any, any, any, any, any, any);
  nb::class_<Solver>(module, "Solver").def(nb::init<>()).def("solve", &Solver::solve);
  module.def("check", check);
  module.def("kernel_weights", weigh);
  module.def("tally", count);
  module.def("fill", place);
  module.def("moments", describe);
  module.def("rescale", to_today);
  module.def("clipped_scores", score);
  module.def("stand_ins", fill_gaps);
}
