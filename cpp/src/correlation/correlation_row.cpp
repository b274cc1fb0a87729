#include "correlation/correlation_row.hpp"

#include "numerics/products.hpp"

namespace mvrm::detail {

CorrelationRow::CorrelationRow(int size)
    : solver_(size), inverse_(size, size), sandwich_(size, size), product_(size, size), vectors_(2, size) {}

bool CorrelationRow::start(const Matrix& R, const Matrix& scatter) {
  const bool positive = solver_.compute(R);
  inverse_.assign(solver_.matrix());
  multiply(inverse_, scatter, product_);
  multiply(product_, inverse_, sandwich_);
  return positive;
}

// R^-1 = P + a a' / s, and with g = P S a its sandwich is P S P + (g a' + a g') / s + a a' (a'Sa) / s^2.
void CorrelationRow::add_row(double sign) {
  const double* a = vectors_.row(kWeights);
  const double* g = vectors_.row(kPull);
  const double scale = sign / variance_;
  const double ratio = squares_ / variance_;
  for (int i = 0; i < inverse_.rows(); ++i) {
    const double own = scale * a[i];
    const double mixed = scale * g[i] + own * ratio;
    double* inverse = inverse_.row(i);
    double* sandwich = sandwich_.row(i);
    for (int at = 0, end = inverse_.stride(); at < end; at += kLane) {
      store(inverse + at, load(inverse + at) + own * load(a + at));
      store(sandwich + at, load(sandwich + at) + own * load(g + at) + mixed * load(a + at));
    }
  }
}

void CorrelationRow::open(int row) {
  variance_ = 1 / inverse_(row, row);
  squares_ = sandwich_(row, row) * variance_ * variance_;
  vectors_.values(kWeights) = variance_ * inverse_.values(row);
  vectors_.values(kPull) =
      variance_ * sandwich_.values(row) - squares_ / variance_ * vectors_.values(kWeights);
  add_row(-1);
}

void CorrelationRow::change(int l, double amount) {
  const Entry before = entry(l);
  variance_ = before.variance_after(amount);
  squares_ = before.squares_after(amount);
  double* a = vectors_.row(kWeights);
  double* g = vectors_.row(kPull);
  for (int at = 0, end = inverse_.stride(); at < end; at += kLane) {
    store(a + at, load(a + at) - amount * load(inverse_.row(l) + at));
    store(g + at, load(g + at) - amount * load(sandwich_.row(l) + at));
  }
}

}  // namespace mvrm::detail
