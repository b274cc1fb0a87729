#include "correlation/cells.hpp"

namespace mvrm::detail {

void link_correlations(const CorrelationModel& prior, const Matrix& R, Linked& z) {
  for (int pair = 0; pair < z.size(); ++pair) z[pair] = R(prior.pairs[pair].first, prior.pairs[pair].second);
  prior.link_in_place(z);
}

Cells::Cells(const CorrelationModel& prior)
    : prior_(prior),
      cells_(reserved<Cell>(prior.pairs.size())),
      of_pair_(prior.pairs.size()),
      position_(prior.cells(), -1) {}

void Cells::assign(std::span<const int> labels) {
  for (const Cell& cell : cells_) position_[cell.id] = -1;
  cells_.clear();
  for (int pair = 0; pair < count(of_pair_); ++pair) {
    const int id = prior_.cell_of(pair, labels);
    if (position_[id] < 0) {
      position_[id] = size();
      cells_.push_back({id, 0, 0});
    }
    of_pair_[pair] = position_[id];
    ++cells_[position_[id]].pairs;
  }
}

void Cells::tally(const Linked& z) {
  for (Cell& cell : cells_) cell.sum = 0;
  if (size() == 1) cells_[0].sum = z.sum();
  for (int pair = 0; size() > 1 && pair < z.size(); ++pair) cells_[of_pair_[pair]].sum += z[pair];
  double squares = z.square().sum();
  for (const Cell& cell : cells_) squares -= square(cell.sum) / cell.pairs;
  within_squares_ = within_freedom() > 0 ? std::max(squares, 0.0) : 0;
}

double Cells::log_prior(double variance) const {
  double deviance = within_freedom() * std::log(variance) + within_squares_ / variance;
  LogProduct spreads;
  for (const Cell& cell : cells_) {
    const double spread = variance + cell.pairs * square(prior_.mu.sd);  // of the sum, per pair
    deviance += square(cell.sum - cell.pairs * prior_.mu.mean) / (cell.pairs * spread);
    spreads.multiply(spread);
  }
  return -(deviance + spreads.log()) / 2;
}

}  // namespace mvrm::detail
