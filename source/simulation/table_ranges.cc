#include <kinemesh/grid/loops.h>
#include <kinemesh/simulation/table_ranges.h>

#include <fmt/format.h>

namespace kinemesh::internal {

TableRanges::TableRanges(const Equation &equation, const Block &block,
                         const std::vector<Coefficient> &others)
    : equation_(equation), block_(block) {
  std::vector<Coefficient> everywhere = others;
  for (const Component &u : equation.components) {
    for (const auto &terms :
         {u.velocity, u.flux, u.conduction(), std::vector{u.capacity, u.source}})
      everywhere.insert(everywhere.end(), terms.begin(), terms.end());
    if (u.exact)
      everywhere.push_back(*u.exact);
    for (const BoundaryCondition &condition : u.boundary)
      add(condition.data, block.boundary_nodes(condition.number), condition.where);
    if (!table_calls(u.initial.formula).empty())
      add(u.initial, block.offsets(block.node_range()), 1, true);
  }
  for (int d = 0; d < equation.dimension && equation.domain.moves(); ++d)
    for (const Formula &call : table_calls(equation.domain.map().value()[d]))
      if (call.depends_only_on(Variable::t))
        everywhere.push_back({equation.features.keys.at(Feature::moving_domain), call});
  if (equation.interior)
    everywhere.push_back(equation.interior->value());
  for (const Coefficient &term : everywhere)
    if (!table_calls(term.formula).empty())
      add(term, block.offsets(block.node_range()));
}

void TableRanges::add(const Coefficient &term, const std::vector<Offset> &nodes,
                      const Formula &where, bool is_initial) {
  for (const Formula &call : table_calls(term.formula))
    for (int k = 0; k < call.function()->arity; ++k) {
      Formula argument = call.arguments()[k];
      int field = 0;
      for (int other = 1;
           other < std::ssize(equation_.field_names()) && !argument.depends_on(Variable::u);
           ++other)
        argument = argument.substitute(of_field(field = other, Variable::u), Variable::u);
      bool is_known = true; // at the nodes; gradients and a second field are not
      for (int variable = static_cast<int>(Variable::u_x); variable < variable_count; ++variable)
        is_known = is_known && !argument.depends_on(static_cast<Variable>(variable));
      const Formula counts =
          Formula::call("&&", {where, Formula::call("==", {argument - argument, 0})});
      if (is_known)
        uses_.push_back(
            {call.function()->table,
             k,
             term.name,
             {block_,
              nodes,
              {{term.name, counts}, {term.name, Formula::call("if", {counts, argument, 0})}}},
             is_initial,
             field});
    }
}

void TableRanges::check(const Solution &solution, Warnings &warnings) {
  if (uses_.empty() || warnings.has(Doubt::beyond_table))
    return;
  Array u = solution.mesh.block.make_array();

  for (Use &use : uses_) {
    if (use.is_initial && solution.time != equation_.start_time)
      continue;
    solution.fields[use.field].copy_to_nodes(solution.mesh.block, u);
    use.values.evaluate(solution.mesh, solution.time, u.data());
    Interval range;
    for (std::size_t k = 0; k < use.values.nodes().size(); ++k)
      if (use.values.values(0)[k] != 0)
        range.include(use.values.values(1)[k]);
    range = {-ranks::maximum(-range.lower), ranks::maximum(range.upper)};
    if (const std::optional<std::string> excess = use.table->excess(use.argument, range))
      warnings.add(
          Doubt::beyond_table,
          fmt::format("in {}{}, {}", use.key,
                      equation_.is_steady() ? "" : fmt::format(" at t = {:.6g}", solution.time),
                      *excess));
  }
}

} // namespace kinemesh::internal
