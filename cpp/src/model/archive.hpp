#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "numerics/adaptation.hpp"
#include "numerics/matrix.hpp"

namespace mvrm::detail {

// A saved chain: named arrays of finite doubles. The same calls write a new archive and read a parsed one, so
// the two directions cannot drift apart, and a later release can add a field that it reads only if `has` it.
//
// Bytes: "mvrmchn1", then for each field the name's length, the name, the number of values and the values,
// then an FNV-1a hash of all that. Numbers are 64-bit little-endian.
class Archive {
 public:
  Archive() = default;                       // for writing
  explicit Archive(std::string_view bytes);  // for reading; throws StateError, as do all the reads

  [[nodiscard]] std::string bytes() const;
  [[nodiscard]] bool has(const std::string& name) const { return !reading_ || fields_.contains(name); }

  void field(const std::string& name, std::span<double> values);
  void field(const std::string& name, Matrix& matrix);
  void field(const std::string& name, std::span<AdaptiveScale> scales);
  void field(const std::string& name, std::span<std::uint64_t> words);  // two values each, low half first
  void positive(const std::string& name, double& value);

  template <class Integer>
  void integers(const std::string& name, std::span<Integer> values, std::int64_t lowest,
                std::int64_t highest) {
    std::vector<double> stored(values.begin(), values.end());
    field(name, stored);
    for (std::size_t i = 0; i < stored.size(); ++i) {
      const double value = stored[i];
      require(value == std::floor(value) && value >= static_cast<double>(lowest) &&
                  value <= static_cast<double>(highest),
              name);
      values[i] = static_cast<Integer>(value);
    }
  }

  template <class Integer>
  void integer(const std::string& name, Integer& value, std::int64_t lowest, std::int64_t highest) {
    integers(name, std::span(&value, 1), lowest, highest);
  }

  // Throws when reading, if the field just read is not valid.
  void require(bool valid, const std::string& name) const;

 private:
  bool reading_ = false;
  std::map<std::string, std::vector<double>> fields_;
};

}  // namespace mvrm::detail
