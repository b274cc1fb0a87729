#include "model/archive.hpp"

#include <algorithm>
#include <bit>

#include "mvrm/errors.hpp"

namespace mvrm::detail {
namespace {

constexpr std::string_view kMagic = "mvrmchn1";
constexpr std::size_t kWord = 8;

std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
  return hash;
}

void append_word(std::string& bytes, std::uint64_t word) {
  for (std::size_t i = 0; i < kWord; ++i) bytes.push_back(static_cast<char>(word >> (8 * i)));
}

std::string_view take(std::string_view& bytes, std::uint64_t items, std::size_t item_size) {
  if (items > bytes.size() / item_size) throw StateError("the saved chain is truncated");
  const std::string_view taken = bytes.substr(0, items * item_size);
  bytes.remove_prefix(taken.size());
  return taken;
}

std::uint64_t take_word(std::string_view& bytes) {
  const std::string_view taken = take(bytes, 1, kWord);
  std::uint64_t word = 0;
  for (std::size_t i = 0; i < kWord; ++i)
    word |= std::uint64_t{static_cast<unsigned char>(taken[i])} << (8 * i);
  return word;
}

}  // namespace

Archive::Archive(std::string_view bytes) : reading_(true) {
  if (!bytes.starts_with(kMagic)) throw StateError("these bytes are not a chain that this release can read");
  std::string_view body = take(bytes, bytes.size() - kWord, 1);
  if (take_word(bytes) != checksum(body)) throw StateError("the saved chain is damaged or truncated");
  take(body, kMagic.size(), 1);
  while (!body.empty()) {
    const std::uint64_t name_length = take_word(body);
    std::vector<double>& values = fields_[std::string(take(body, name_length, 1))];
    const std::uint64_t size = take_word(body);
    std::string_view stored = take(body, size, kWord);
    while (!stored.empty()) values.push_back(std::bit_cast<double>(take_word(stored)));
  }
}

std::string Archive::bytes() const {
  std::string bytes(kMagic);
  for (const auto& [name, values] : fields_) {
    append_word(bytes, name.size());
    bytes += name;
    append_word(bytes, values.size());
    for (const double value : values) append_word(bytes, std::bit_cast<std::uint64_t>(value));
  }
  append_word(bytes, checksum(bytes));
  return bytes;
}

void Archive::require(bool valid, const std::string& name) const {
  if (reading_ && !valid) throw StateError("the saved chain's '" + name + "' does not fit this problem");
}

void Archive::field(const std::string& name, std::span<double> values) {
  if (!reading_) {
    fields_[name].assign(values.begin(), values.end());
    return;
  }
  const auto found = fields_.find(name);
  require(found != fields_.end() && found->second.size() == values.size(), name);
  require(std::ranges::all_of(found->second, [](double value) { return std::isfinite(value); }), name);
  std::ranges::copy(found->second, values.begin());
}

void Archive::field(const std::string& name, Matrix& matrix) {
  const Index cols = matrix.cols();
  std::vector<double> values(matrix.rows() * cols);
  for (int i = 0; i < matrix.rows(); ++i) array(values.data() + i * cols, cols) = matrix.values(i);
  field(name, values);
  for (int i = 0; i < matrix.rows(); ++i) matrix.values(i) = array(values.data() + i * cols, cols);
}

void Archive::field(const std::string& name, std::span<AdaptiveScale> scales) {
  std::vector<double> values;
  for (const AdaptiveScale& scale : scales) values.insert(values.end(), {scale.value, scale.updates});
  field(name, values);
  for (std::size_t i = 0; i < scales.size(); ++i) {
    scales[i] = {values[2 * i], values[2 * i + 1]};
    require(scales[i].value > 0 && scales[i].updates >= 0, name);
  }
}

void Archive::field(const std::string& name, std::span<std::uint64_t> words) {
  constexpr std::uint64_t kHalf = 0xffffffff;
  std::vector<std::uint64_t> halves;
  for (const std::uint64_t word : words) halves.insert(halves.end(), {word & kHalf, word >> 32});
  integers(name, std::span(halves), 0, kHalf);
  for (std::size_t i = 0; i < words.size(); ++i) words[i] = halves[2 * i] | halves[2 * i + 1] << 32;
}

void Archive::positive(const std::string& name, double& value) {
  field(name, std::span(&value, 1));
  require(value > 0, name);
}

}  // namespace mvrm::detail
