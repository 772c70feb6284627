#include "latency.hpp"

namespace lockbench {

void Latency::Pool::add(const Histogram& more, std::uint64_t every) {
  times.merge(more, every);
  squared_weights += static_cast<double>(more.count()) * static_cast<double>(every * every);
}

// By Kish's effective size, which is the number of timed passages if all have one weight.
bool Latency::Pool::reaches(double fraction) const {
  const auto passages = static_cast<double>(times.count());
  const double timed = passages * (passages / squared_weights);
  return !times.empty() && (timed >= passages || (1 - fraction) * timed > 4.999);
}

void Latency::add(const Histogram& times, std::uint64_t every, double shortest_ns) {
  shortest_ns_ = shortest_ns;
  all_.add(times, every);
  batch_.add(times, every);
  if (!batch_.reaches(0.99)) return;
  p99s_.push_back(static_cast<double>(batch_.times.percentile(0.99)));
  batch_ = {};
}

std::optional<double> Latency::percentile(double fraction) const {
  if (!reaches(fraction)) return std::nullopt;
  const auto ns = static_cast<double>(all_.times.percentile(fraction));
  return ns >= shortest_ns_ ? std::optional(ns) : std::nullopt;
}

}  // namespace lockbench
