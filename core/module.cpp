// What Python sees. drofolio/common/_core.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <mutex>

#include "arithmetic.hpp"
#include "buffer.hpp"
#include "check.hpp"
#include "simplex.hpp"

namespace nb = nanobind;

namespace drofolio {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw nb::value_error(message);
}

Vector copy_of(nb::handle array, size_t size) {
  const Buffer buffer(array);
  const Numbers numbers = buffer.of_size(size);
  return {numbers.begin(), numbers.end()};
}

void make_model(Model* self, double eta, double gamma, double borrow_fee, double short_fee,
                std::vector<size_t> columns, nb::handle lower, nb::handle upper, nb::handle costs,
                std::vector<Vector> members, Vector floors, Vector caps) {
  const size_t d = columns.size();
  Model model{eta,
              gamma,
              borrow_fee,
              short_fee,
              std::move(columns),
              copy_of(lower, d),
              copy_of(upper, d),
              costs.is_none() ? Vector() : copy_of(costs, d),
              std::move(members),
              std::move(floors),
              std::move(caps)};
  model.members.insert(model.members.begin(), Vector(d, 1.0));
  const size_t groups = model.members.size();
  require(d > 0 && model.floors.size() == groups && model.caps.size() == groups,
          "Give each group its ends.");
  for (const Vector& group : model.members)
    require(group.size() == d, "A group has the wrong length.");
  for (size_t j = 0; j < d; ++j)
    require(model.lower[j] <= model.upper[j], "A weight's limits cross.");
  for (size_t g = 0; g < groups; ++g)
    require(model.floors[g] <= model.caps[g], "A group's limits cross.");
  new (self) Model(std::move(model));
}

// A period's arrays, held for as long as they are in use.
struct Borrowed {
  Borrowed(const Model& model, nb::handle outcomes, nb::handle weights, nb::handle holdings,
           size_t first, double radius, double rate)
      : y(outcomes, 2),
        w(weights),
        period{y.matrix(), w.of_size(y.size()), {}, first, radius, rate} {
    require(y.size() > 0 && period.y.columns == model.columns.size(),
            "The window has the wrong shape.");
    if (!model.costs.empty()) period.start = start.emplace(holdings).of_size(period.y.columns);
  }

  Buffer y, w;
  std::optional<Buffer> start;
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
    Answer* answer = simplex.solve(model, data.period, Signals());
    const auto objective = answer ? proved(model, data.period, *answer) : std::nullopt;
    if (objective) {
      std::ranges::copy(answer->z, out.begin());
    } else {
      simplex.forget();
    }
    return objective;
  }

  Simplex simplex;
  std::mutex busy;
};

std::optional<double> check(const Model& model, nb::handle y, nb::handle w, nb::handle start,
                            double radius, double rate, nb::handle z, double v, nb::handle p,
                            nb::handle mu, nb::handle theta) {
  const Borrowed data(model, y, w, start, 0, radius, rate);
  const size_t d = model.columns.size();
  Answer answer{copy_of(z, d), v, copy_of(p, data.y.size()), copy_of(mu, d),
                copy_of(theta, model.members.size())};
  return proved(model, data.period, answer);
}

bool weigh(nb::handle covariates, nb::handle now, int kernel, double bandwidth, bool standardize,
           nb::handle out) {
  const Buffer x(covariates, 2), today(now), w(out, 1, true);
  require(x.size() > 0, "There are no samples.");
  return kernel_weights(x.matrix(), today.of_size(x.matrix().columns), static_cast<Kernel>(kernel),
                        bandwidth, standardize, w.of_size(x.size()));
}

Tally count(nb::handle held, nb::handle before, nb::handle returns, nb::handle costs, double rate,
            double borrow_fee, double short_fee, nb::handle out) {
  const Buffer z(held), start(before), y(returns), c(costs), drifted(out, 1, true);
  const size_t d = z.size();
  return tally(z.of_size(d), start.of_size(d), y.of_size(d), c.of_size(d),
               {rate, borrow_fee, short_fee}, drifted.of_size(d));
}

}  // namespace
}  // namespace drofolio

NB_MODULE(_core, module) {
  using namespace drofolio;
  const auto any = nb::arg();
  nb::class_<Model>(module, "Model")
      .def("__init__", make_model, any, any, any, any, any, any, any, nb::arg().none(), any, any,
           any);
  nb::class_<Solver>(module, "Solver")
      .def(nb::init<>())
      .def("solve", &Solver::solve, any, any, any, nb::arg().none(), any, any, any, any)
      .def_prop_ro("pivots", [](const Solver& solver) { return solver.simplex.pivots(); });
  module.def("check", check, any, any, any, nb::arg().none(), any, any, any, any, any, any, any);
  module.def("kernel_weights", weigh);
  module.def("tally", count);
}
