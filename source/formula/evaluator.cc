#include <kinemesh/base/cache.h>
#include <kinemesh/base/simd.h>
#include <kinemesh/formula/evaluator.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <map>
#include <unordered_map>

namespace kinemesh::internal {
namespace {

/// Long enough to hide the cost of a call, short enough that the live blocks stay in the L1 cache.
constexpr std::ptrdiff_t block_size = 256;

constexpr int time_value = static_cast<int>(Variable::t);
constexpr std::ptrdiff_t unused = -1;

/// Runs one instruction on a block of points.
void execute(const auto &instruction, const auto &block_of, std::ptrdiff_t length, double *target) {
  const auto &[operation, function, operands, result, uniform] = instruction;
  Operation::Operands blocks{};
  for (int k = 0; k < (function ? function->arity : operation->arity); ++k)
    blocks[k] = block_of(operands[k]);
  if (function)
    function->evaluate(blocks, uniform ? 1 : length, target);
  else
    operation->evaluate(blocks, uniform ? 1 : length, target);
  if (uniform)
    simd_for(0, length, [target, value = *target](std::ptrdiff_t i) { target[i] = value; });
}

} // namespace

struct Evaluator::Compiler {
  Evaluator &program;
  std::unordered_map<const void *, int> visited = {};
  std::map<std::uint64_t, int> constants = {};
  std::map<std::tuple<const Operation *, const ExternalFunction *, std::array<int, max_arity>>, int>
      calls = {};

  int value_of(const Formula &formula) {
    if (const auto variable = formula.variable())
      return static_cast<int>(*variable);
    if (const auto found = visited.find(formula.identity()); found != visited.end())
      return found->second;
    const int value = formula.constant() ? constant(*formula.constant()) : call(formula);
    return visited[formula.identity()] = value;
  }

  int constant(double number) {
    const auto [entry, is_new] =
        constants.emplace(std::bit_cast<std::uint64_t>(number), program.storage_.size());
    if (is_new) {
      program.storage_.push_back({true, std::ssize(program.constants_)});
      program.constants_.insert(program.constants_.end(), block_size, number);
    }
    return entry->second;
  }

  int call(const Formula &formula) {
    std::array<int, max_arity> operands{};
    operands.fill(value_of(formula.arguments().front()));
    for (std::size_t k = 1; k < formula.arguments().size(); ++k)
      operands[k] = value_of(formula.arguments()[k]);
    const auto [entry, is_new] =
        calls.emplace(std::tuple(formula.operation(), formula.function().get(), operands),
                      program.storage_.size());
    if (is_new) {
      program.storage_.push_back({false, 0});
      program.instructions_.push_back({formula.operation(), formula.function(), operands,
                                       entry->second, formula.depends_only_on(Variable::t)});
    }
    return entry->second;
  }
};

Evaluator::Evaluator(const std::vector<Formula> &formulas) : storage_(variable_count, {false, 0}) {
  Compiler compiler{*this};
  for (const Formula &formula : formulas)
    results_.push_back(compiler.value_of(formula));
  assign_scratch();
  if (std::ranges::none_of(formulas, [](const Formula &f) { return f.depends_on(Variable::t); }))
    storage_[time_value].offset = unused;
}

/// A block of scratch space is used again once its last reader has run. The first one holds t.
void Evaluator::assign_scratch() {
  const std::size_t never = instructions_.size();
  std::vector<std::size_t> last_reader(storage_.size(), never);
  for (std::size_t k = 0; k < instructions_.size(); ++k)
    for (const int operand : instructions_[k].operands)
      last_reader[operand] = k;
  for (const int result : results_)
    last_reader[result] = never;

  scratch_size_ = block_size;
  std::vector<std::ptrdiff_t> free_blocks;
  for (std::size_t k = 0; k < instructions_.size(); ++k) {
    if (free_blocks.empty()) {
      free_blocks.push_back(scratch_size_);
      scratch_size_ += block_size;
    }
    storage_[instructions_[k].result].offset = free_blocks.back();
    free_blocks.pop_back();
    for (const int operand : instructions_[k].operands)
      if (operand >= variable_count && !storage_[operand].constant && last_reader[operand] == k) {
        free_blocks.push_back(storage_[operand].offset);
        last_reader[operand] = never;
      }
  }
}

void Evaluator::evaluate(const Arguments &arguments, std::ptrdiff_t count,
                         std::span<double *const> results) const {
  thread_local std::vector<double> thread_scratch;
  if (std::ssize(thread_scratch) < scratch_size_ + cache_line)
    thread_scratch.resize(scratch_size_ + cache_line);
  double *const scratch = on_cache_line(thread_scratch.data());
  if (storage_[time_value].offset != unused)
    simd_for(0, std::min(count, block_size),
             [scratch, t = arguments.t](std::ptrdiff_t i) { scratch[i] = t; });
  const std::array variables = {arguments.x[0], arguments.x[1], arguments.x[2], arguments.u,
                                arguments.u};

  for (std::ptrdiff_t first = 0; first < count; first += block_size) {
    const std::ptrdiff_t length = std::min(block_size, count - first);
    const auto block = [&](int value) -> const double * {
      if (value < variable_count && value != time_value)
        return (value < std::ssize(variables) ? variables[value] : arguments.others[value]) + first;
      return (storage_[value].constant ? constants_.data() : scratch) + storage_[value].offset;
    };
    for (const Instruction &instruction : instructions_)
      execute(instruction, block, length, scratch + storage_[instruction.result].offset);
    for (std::size_t k = 0; k < results_.size(); ++k)
      std::copy_n(block(results_[k]), length, results[k] + first);
  }
}

double evaluate(const Formula &formula, const Point &point, double t, double u) {
  double value = 0;
  Evaluator({formula}).evaluate({{point.data(), &point[1], &point[2]}, t, &u}, 1,
                                std::array{&value});
  return value;
}

} // namespace kinemesh::internal
