#pragma once

#include "mean/mean_system.hpp"
#include "model/step.hpp"

namespace mvrm::detail::paper {

// Updates (sigma2, R) given beta and theta, as the covariance E = D^1/2 R D^1/2 with D = diag(sigma2).
//
// With S the scatter, the proposal is inverse Wishart with n + zeta degrees of freedom and the scale
// (zeta - p - 1) E + S. The target includes the g-prior, which depends on E.
class InverseWishartMove {
 public:
  InverseWishartMove(const Model& model, MeanSystem& system);

  // Needs an up-to-date factor, and leaves it out of date.
  void operator()(Step& step);

  void transfer(Archive& archive) { archive.field("paper.wishart_step", std::span(&step_size_, 1)); }

 private:
  struct Point {
    explicit Point(int p) : R(p, p), log_sigma2(p), E(p, p), inverse(p), scale(p, p), scale_root(p, p) {}

    Matrix R;
    Eigen::ArrayXd log_sigma2;
    Matrix E;
    Inverse inverse;  // of E
    Matrix scale;     // of the proposal made from here
    Matrix scale_root;
  };

  [[nodiscard]] double weight() const { return 1 / square(step_size_.value); }  // zeta - p - 1
  [[nodiscard]] double freedom() const { return model_.data.rows + weight() + model_.responses() + 1; }

  bool complete(Point& point);
  void propose(Random& random);
  [[nodiscard]] double log_target(const State& state, const Point& point) const;
  [[nodiscard]] double log_proposal(const Point& from, const Point& to) const;

  const Model& model_;
  MeanSystem& system_;
  AdaptiveScale step_size_;  // about the sd of a proposed change in a correlation
  Matrix scatter_;
  Point current_;
  Point proposed_;
  Matrix bartlett_;
  Matrix root_;
};

}  // namespace mvrm::detail::paper
