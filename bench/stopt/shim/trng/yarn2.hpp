// Debian has no TRNG. Boost's Mersenne Twister serves in its place; one rank needs no splitting.
#pragma once
#include <boost/random/mersenne_twister.hpp>

namespace trng {
class yarn2 : public boost::random::mt19937_64 {
 public:
  void split(int /* streams */, int /* index */) {}
};
}  // namespace trng
