#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>

#include <mpi.h>

#include <cmath>
#include <optional>

namespace kinemesh::internal::ranks {
namespace {

/// Of rank numbers, no rank.
constexpr int nobody = 1 << 30;

/// What the one reduction carries.
struct Report {
  double sum = 0;
  double maximum = 0;
  int holder = 0;      ///< of the maximum
  int failed = nobody; ///< depth * count + number, of the outermost rank that has thrown
};

// NOLINTNEXTLINE(readability-non-const-parameter): MPI's signature
void combine(void *in, void *in_and_out, int *length, MPI_Datatype *) {
  for (int k = 0; k < *length; ++k) {
    const Report &a = static_cast<const Report *>(in)[k];
    Report &b = static_cast<Report *>(in_and_out)[k];
    const bool keeps_first = std::isnan(a.maximum) || a.maximum >= b.maximum;
    b = {a.sum + b.sum, keeps_first ? a.maximum : b.maximum, keeps_first ? a.holder : b.holder,
         std::min(a.failed, b.failed)};
  }
}

struct World {
  int count = 1;
  int count_on_node = 1;
  int number = 0;
  bool alone = false;
  int depth = 0; ///< of the calls of together()
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op operation = MPI_OP_NULL;
  Traffic traffic;
} world;

Report reduce(Report report) {
  ++world.traffic.reductions;
  MPI_Allreduce(MPI_IN_PLACE, &report, 1, world.type, world.operation, MPI_COMM_WORLD);
  return report;
}

std::string broadcast(std::string text, int from) {
  int size = static_cast<int>(text.size());
  MPI_Bcast(&size, 1, MPI_INT, from, MPI_COMM_WORLD);
  text.resize(size);
  MPI_Bcast(text.data(), size, MPI_CHAR, from, MPI_COMM_WORLD);
  return text;
}

/// A letter for the exception's type, and its message.
std::string describe_present_exception() {
  try {
    throw;
  } catch (const ConvergenceError &error) {
    return std::string("C") + error.what();
  } catch (const NumericalError &error) {
    return std::string("N") + error.what();
  } catch (const InputError &error) {
    return std::string("I") + error.what();
  } catch (const std::bad_alloc &) {
    return "M";
  } catch (const std::exception &error) {
    return std::string("O") + error.what();
  }
}

[[noreturn]] void throw_described(const std::string &description) {
  const std::string message = description.substr(1);
  switch (description.front()) {
  case 'C':
    throw ConvergenceError(message);
  case 'N':
    throw NumericalError(message);
  case 'I':
    throw InputError(message);
  case 'M':
    throw std::bad_alloc();
  default:
    throw OutputError(message);
  }
}

/// Takes a rank out to the together() in which another has failed. It is no std::exception, so that
/// handlers on the way, which the failed rank never entered, let it pass.
struct Unwinding {
  int depth;
  std::string description;
};

Unwinding hear_of_failure(const Report &all, const std::string &own_description) {
  return {all.failed / world.count, broadcast(own_description, all.failed % world.count)};
}

Report checked(const Report &own) {
  if (count() == 1)
    return own;
  const Report all = reduce(own);
  if (all.failed != nobody)
    throw hear_of_failure(all, "");
  return all;
}

} // namespace

void join_world() {
  MPI_Comm_size(MPI_COMM_WORLD, &world.count);
  MPI_Comm_rank(MPI_COMM_WORLD, &world.number);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &world.count_on_node);
  MPI_Comm_free(&node);
  MPI_Type_contiguous(sizeof(Report), MPI_BYTE, &world.type);
  MPI_Type_commit(&world.type);
  MPI_Op_create(combine, 0, &world.operation);
}

int count() {
  return world.alone ? 1 : world.count;
}

int count_on_node() {
  return world.alone ? 1 : world.count_on_node;
}

int number() {
  return world.alone ? 0 : world.number;
}

Alone::Alone() : was_alone_(std::exchange(world.alone, true)) {}

Alone::~Alone() {
  world.alone = was_alone_;
}

void together(FunctionRef<void()> body) {
  if (count() == 1)
    return body();
  const int depth = ++world.depth;
  std::optional<Unwinding> failure;
  try {
    body();
    agree();
  } catch (const Unwinding &heard) {
    failure = heard;
  } catch (const std::exception &) {
    failure = hear_of_failure(reduce({.failed = depth * count() + number()}),
                              describe_present_exception());
  }
  --world.depth;
  if (failure && failure->depth < depth)
    throw Unwinding(*failure);
  if (failure)
    throw_described(failure->description);
}

void agree() {
  checked({});
}

double sum(double value) {
  return checked({.sum = value}).sum;
}

void sum(std::span<double> values) {
  agree();
  if (count() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                  MPI_COMM_WORLD);
}

double maximum(double value) {
  return checked({.maximum = value}).maximum;
}

std::string text_of_maximum(double value, const std::string &text) {
  return count() == 1 ? text
                      : broadcast(text, checked({.maximum = value, .holder = number()}).holder);
}

void deliver(std::span<const Message> outgoing, std::span<Message> incoming) {
  agree();
  std::vector<MPI_Request> requests(outgoing.size() + incoming.size());
  auto request = requests.begin();
  for (auto &[rank, values] : incoming)
    MPI_Irecv(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, rank, 0, MPI_COMM_WORLD,
              &*request++);
  for (const auto &[rank, values] : outgoing) {
    MPI_Isend(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, rank, 0, MPI_COMM_WORLD,
              &*request++);
    world.traffic.messages += rank == number() ? 0 : 1;
    world.traffic.bytes +=
        rank == number() ? 0 : std::ssize(values) * static_cast<long>(sizeof(double));
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

std::vector<std::vector<double>> all_to_all(std::vector<std::vector<double>> outgoing) {
  if (count() == 1)
    return outgoing;
  std::vector<int> sizes;
  std::vector<Message> sent;
  for (int rank = 0; rank < count(); ++rank) {
    sizes.push_back(static_cast<int>(outgoing[rank].size()));
    if (sizes.back() > 0)
      sent.push_back({rank, std::exchange(outgoing[rank], {})});
  }
  agree();
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
  std::vector<Message> received;
  for (int rank = 0; rank < count(); ++rank)
    if (sizes[rank] > 0)
      received.push_back({rank, std::vector<double>(sizes[rank])});
  deliver(sent, received);
  for (Message &message : received)
    outgoing[message.rank] = std::move(message.values);
  return outgoing;
}

Traffic traffic() {
  return world.traffic;
}

} // namespace kinemesh::internal::ranks
