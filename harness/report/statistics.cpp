#include "statistics.hpp"

#include <boost/math/statistics/univariate_statistics.hpp>

namespace lockbench {

std::optional<double> median_of(std::vector<double> values) {
  if (values.empty()) return std::nullopt;
  return boost::math::statistics::median(values);
}

}  // namespace lockbench
