// Boost's normal is a ziggurat, so StOpt draws about as fast as it can.
#pragma once
#include <boost/random/normal_distribution.hpp>

namespace trng {
template <class Real>
using normal_dist = boost::random::normal_distribution<Real>;
}
