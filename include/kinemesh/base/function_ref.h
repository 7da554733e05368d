#pragma once

#include <utility>

namespace kinemesh::internal {

template <typename Signature>
class FunctionRef;

/// A reference to a callable. Unlike std::function it never allocates, so it may cross a file
/// boundary inside the time loop.
template <typename Result, typename... Arguments>
class FunctionRef<Result(Arguments...)> {
public:
  template <typename Callable>
  FunctionRef(const Callable &callable)
      : callable_(&callable), call_([](const void *target, Arguments... arguments) -> Result {
          return (*static_cast<const Callable *>(target))(std::forward<Arguments>(arguments)...);
        }) {}

  Result operator()(Arguments... arguments) const {
    return call_(callable_, std::forward<Arguments>(arguments)...);
  }

private:
  const void *callable_;
  Result (*call_)(const void *, Arguments...);
};

} // namespace kinemesh::internal
