// StOpt's nested Monte Carlo on one benchmark problem, with the defaults of nested-pde/problems.
// Compile with -DPROBLEM=<toy|cir|portfolio|hjb> -DDIMENSION=<d>. Run as: driver <seed> <rate> <N0> <N1> ...
#include <trng/normal_dist.hpp>
#include <trng/uniform01_dist.hpp>
#include <trng/yarn2.hpp>
// The shims go first.
#include <StOpt/branching/ExpDist.h>
#include <StOpt/branching/solvePDEDY2MC.h>
#include <StOpt/branching/solvePDEDYMC.h>

#include <chrono>
#include <cstdio>
#include <string>

constexpr int d = DIMENSION;
using Law = StOpt::ExpDist;
using Random = trng::yarn2;

struct Run {
  Law law;
  std::vector<int> particles;
  Random random;
};

struct Answer {
  double value, standardError;
};

// The problems are templates, so that only the chosen one is compiled.
template <int n> using Vector = Eigen::Matrix<double, n, 1>;
template <int n> using Matrix = Eigen::Matrix<double, n, n>;
template <int n> using Triangle = Vector<n*(n + 1) / 2>;
template <int n> using Payoff = std::function<double(const Vector<n>&)>;
template <int n>
using FullDriver = std::function<double(const double&, const Vector<n>&, const double&, const Vector<n>&, const Triangle<n>&)>;

// StOpt packs the lower triangle row by row.
template <class Packed>
double onDiagonal(const Packed& hessian, int i) { return hessian(i * (i + 1) / 2 + i); }

// StOpt returns its estimates and then their errors, each with the value first.
template <class Tuple>
Answer answerOf(const Tuple& result) { return {std::get<0>(result), std::get<std::tuple_size_v<Tuple> / 2>(result)}; }

// Reversion to 0.3 at speed 0.1, except on the first `brownian` coordinates.
template <int n>
Answer onOrnsteinUhlenbeck(Run& run, int brownian, const Vector<n>& sigma, const Vector<n>& x0, FullDriver<n> f, Payoff<n> g) {
  const auto blend = [=](double free, double reverting) {
    Vector<n> entries = Vector<n>::Constant(reverting);
    entries.head(brownian).setConstant(free);
    return entries;
  };
  const std::function<Matrix<n>(const double&, const double&)> A = [=](double, double dt) -> Matrix<n> {
    return blend(1, std::exp(-0.1 * dt)).asDiagonal();
  };
  const std::function<Vector<n>(const double&, const double&)> B = [=](double, double dt) {
    return blend(0, -0.3 * std::expm1(-0.1 * dt));
  };
  const std::function<Matrix<n>(const double&, const double&)> C = [=](double, double dt) -> Matrix<n> {
    return blend(std::sqrt(dt), std::sqrt(-std::expm1(-0.2 * dt) / 0.2)).cwiseProduct(sigma).asDiagonal();
  };
  return answerOf(StOpt::solvePDEDY2MCExact<n, Law, Random>(A, B, C, f, x0, 0., 1., run.law, g, run.particles, run.random));
}

template <int n>
Answer toy(Run& run) {
  const double a = 0.1, root = std::sqrt(n), limit = n * std::exp(0.2);
  const FullDriver<n> f = [=](double t, const Vector<n>& x, double u, const Vector<n>&, const Triangle<n>& d2u) {
    const double growth = std::exp(0.1 * (1 - t)), total = x.sum(), exact = growth * std::cos(total);
    double trace = 0;
    for (int i = 0; i < n; i++) trace += onDiagonal(d2u, i);
    return exact * (0.6 + a * root * exact) + 0.2 * growth * std::sin(total) + a / root * std::clamp(u * trace, -limit, limit);
  };
  Payoff<n> g = [](const Vector<n>& x) { return std::cos(x.sum()); };
  const Matrix<n> sigma = Matrix<n>::Identity() / root, inverse = sigma * n;
  return answerOf(StOpt::solvePDEDY2MCConst<n, Law, Random>(Vector<n>::Constant(0.2 / n), sigma, inverse, inverse, f,
                                                            Vector<n>::Constant(0.5), 0., 1., run.law, g, run.particles, run.random));
}

template <int n>
Answer cir(Run& run) {
  const FullDriver<n> f = [](double t, const Vector<n>& x, double u, const Vector<n>& du, const Triangle<n>& d2u) {
    const double decay = std::exp(-0.2 * (1 - t)), total = x.sum();
    const double even = decay * std::cos(total), odd = decay * std::sin(total);
    double gap = 0;
    for (int i = 0; i < n; i++) gap += (x(i) - 0.3) * onDiagonal(d2u, i);
    return 0.1 * (u * du.sum() + (0.3 * n - total) * odd + n * even * odd) + (0.125 * total - 0.2) * even + 0.125 * gap;
  };
  return onOrnsteinUhlenbeck<n>(run, 0, Vector<n>::Constant(0.5 * std::sqrt(0.3)), Vector<n>::Constant(0.3), f,
                                [](const Vector<n>& x) { return std::cos(x.sum()); });
}

template <int n>
Answer portfolio(Run& run) {
  const FullDriver<n> f = [](double, const Vector<n>& x, double, const Vector<n>& du, const Triangle<n>& d2u) {
    const double premium = 0.05 * du(0);
    double total = -0.005 * d2u(0);
    for (int i = 1; i < n; i++) {
      const double risk = x(i) * d2u(0);
      const auto gain = [=](double amount) { return amount * (premium + 0.5 * amount * risk); };
      total += risk < 0 ? gain(std::clamp(-premium / risk, 0., 4.)) : std::max(0., gain(4));
      total += 0.02 * (x(i) - 0.3) * onDiagonal(d2u, i);
    }
    return total;
  };
  Vector<n> sigma = Vector<n>::Constant(0.2 * std::sqrt(0.3)), x0 = Vector<n>::Constant(0.3);
  sigma(0) = 0.1;
  x0(0) = 1;
  return onOrnsteinUhlenbeck<n>(run, 1, sigma, x0, f, [](const Vector<n>& x) { return -std::exp(-x(0)); });
}

template <int n>
Answer hjb(Run& run) {
  const std::function<double(const double&, const Vector<n>&, const double&, const Vector<n>&)> f =
      [](double, const Vector<n>&, double, const Vector<n>& du) { return -du.squaredNorm(); };
  Payoff<n> g = [](const Vector<n>& x) { return std::log(0.5 + 0.5 * x.squaredNorm()); };
  const Matrix<n> sigma = Matrix<n>::Identity() * std::sqrt(2.), inverse = sigma / 2;
  return answerOf(StOpt::solvePDEDYMCConst<n, Law, Random>(Vector<n>::Zero(), sigma, inverse, f, Vector<n>::Zero(), 0., 1.,
                                                           run.law, g, run.particles, run.random));
}

int main(int count, char** arguments) {
  Run run{Law(std::stod(arguments[2])), {}, {}};
  run.random.seed(std::stoull(arguments[1]));
  for (int k = 3; k < count; k++) run.particles.push_back(std::stoi(arguments[k]));
  std::cout.rdbuf(nullptr);  // StOpt narrates its progress there.

  using Clock = std::chrono::steady_clock;
  const auto began = Clock::now();
  const Answer answer = PROBLEM<d>(run);
  const double seconds = std::chrono::duration<double>(Clock::now() - began).count();
  std::printf("%.10g %.4g %.4g\n", answer.value, answer.standardError, seconds);
}
