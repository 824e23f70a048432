#pragma once
#include <boost/random/uniform_01.hpp>

namespace trng {
template <class Real>
using uniform01_dist = boost::random::uniform_01<Real>;
}
