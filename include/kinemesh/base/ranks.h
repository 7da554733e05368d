#pragma once

#include <kinemesh/base/function_ref.h>

#include <span>
#include <string>
#include <vector>

/// The MPI processes that share a run. All of them must make the same calls here, in the same
/// order.
///
/// An exception on one rank must not leave the others waiting. So every call begins with the same
/// reduction, which carries a flag for failure. A rank that has thrown joins that reduction from
/// the end of together(), and the others then throw its exception too.
namespace kinemesh::internal::ranks {

/// To be called once MPI is initialised. Until then a process is alone.
void join_world();

int count();

/// How many of them share this machine's memory.
int count_on_node();
int number();
inline bool is_first() {
  return number() == 0;
}

/// For the life of this object, the process works by itself.
class Alone {
public:
  Alone();
  Alone(const Alone &) = delete;
  Alone &operator=(const Alone &) = delete;
  ~Alone();

private:
  bool was_alone_;
};

/// If the body throws on any rank, this throws the same on all. It must enclose the body of every
/// try block whose handler goes on.
void together(FunctionRef<void()> body);

/// Needed only before a library communicates by itself.
void agree();

double sum(double value);
void sum(std::span<double> values);

/// NaN if any value is.
double maximum(double value);

/// The text of the rank whose value is largest, or NaN.
std::string text_of_maximum(double value, const std::string &text);

struct Message {
  int rank;
  std::vector<double> values;
};

/// Both sides must know the messages' sizes.
void deliver(std::span<const Message> outgoing, std::span<Message> incoming);

/// One list for each rank, and one from each.
std::vector<std::vector<double>> all_to_all(std::vector<std::vector<double>> outgoing);

/// What this rank has sent through the calls above.
struct Traffic {
  long reductions = 0;
  long messages = 0;
  long bytes = 0;
};

Traffic traffic();

} // namespace kinemesh::internal::ranks
