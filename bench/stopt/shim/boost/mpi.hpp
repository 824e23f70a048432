// StOpt's solvers reduce over MPI ranks. With one rank, a reduction is a copy.
#pragma once
#include <algorithm>
#include <iostream>
#include <tuple>
#include <vector>

namespace boost::mpi {
class communicator {
 public:
  static constexpr int rank() { return 0; }
  static constexpr int size() { return 1; }
};

template <class Value, class Reduction>
void all_reduce(const communicator&, const Value* local, int count, Value* total, Reduction) {
  std::copy(local, local + count, total);
}

template <class Value, class Reduction>
void all_reduce(const communicator& world, const Value& local, Value& total, Reduction reduction) {
  all_reduce(world, &local, 1, &total, reduction);
}
}  // namespace boost::mpi
