#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/state.hpp"
#include "numerics/products.hpp"

namespace mvrm::detail {

// The sums over rows through which the mean sees the data. For responses j and l each row has the weight
// w_j w_l, where w = exp(-z'alpha / 2) leaves out sigma2, so the sums outlive changes of sigma2 and R.
//
// Sums are computed when first asked for and kept until alpha or the imputed cells change. With constant
// variances and complete rows they never do, and no row is touched.
class Moments {
 public:
  // Past this width, whole Gram matrices cost more than the few rows that a sparse model needs.
  static constexpr int kWidestCachedGram = 64;

  explicit Moments(const Model& model);

  // Notes what has changed since the last call.
  void follow(const State& state);

  // Writes the weighted X_left' X_right into a block of zeros.
  void block(int j, int l, std::span<const int> left, std::span<const int> right, const Corner& out);

  // The same for all columns on the right, times `factor`, into one matrix row per left column.
  void rows(int j, int l, std::span<const int> left, double factor, const Corner& out);

  // The diagonal of the weighted X'X of one response.
  void diagonal(int j, double* out);

  const Matrix& yx(int j);  // row l: the weighted y_l' X for responses j and l
  const Matrix& yy();       // entry (j, l): the weighted y_j' y_l

  // The held rows, with the missing cells filled in.
  [[nodiscard]] const Matrix& responses() const { return responses_; }

 private:
  struct Cached {
    Matrix value;
    bool fresh = false;
  };

  // Responses whose alpha is zero share the last class, and so share their sums.
  [[nodiscard]] int weight_class(int j) const { return varies_[j] != 0 ? j : data_.responses; }
  void set_weights(int j, const Matrix& alpha);
  const double* weights(int j, int l);
  const Matrix* gram(int j, int l);
  const Matrix& weighted_responses();

  const Observations& data_;
  std::vector<int> all_columns_;
  std::vector<int> all_responses_;

  Matrix alpha_;
  std::vector<std::uint8_t> varies_;
  Matrix weights_;
  Matrix pair_weights_;
  Matrix responses_;

  // By pair of classes; none for a wide design, whose rows are computed as needed.
  std::vector<Cached> grams_;
  std::vector<Cached> yx_;  // by class
  Cached yy_;
  Cached weighted_responses_;
};

// fitted = X beta on the held rows.
void fit_held_rows(const Observations& data, const State& state, int response, double* fitted);

}  // namespace mvrm::detail
