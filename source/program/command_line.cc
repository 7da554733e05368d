#include "command_line.h"

#include <kinemesh/output/presentation.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/program_options.hpp>
#include <fmt/format.h>

#include <sstream>

namespace kinemesh::internal {
namespace {

namespace po = boost::program_options;

constexpr int most_threads = 4096;

enum class Cases { none, one, any };

struct CommandInfo {
  Command command;
  const char *name;
  Cases cases;
  const char *help;
};

constexpr std::array<CommandInfo, 12> commands = {{
    {Command::run, "run", Cases::one, "one simulation; with --accuracy, on a mesh that it chooses"},
    {Command::compare, "compare", Cases::one,
     "schemes x movers; by default fd,fe x fixed and the case's mover"},
    {Command::converge, "converge", Cases::one,
     "the same over several --cells or --steps, with observed orders"},
    {Command::race, "race", Cases::one,
     "which scheme, degree and mover reaches an --accuracy first"},
    {Command::mesh, "mesh", Cases::one,
     "the mesh alone, with a quality report; no equation is solved"},
    {Command::check, "check", Cases::one,
     "validate a case, and print every key with its value and meaning"},
    {Command::show, "show", Cases::one, "print a case file"},
    {Command::verify, "verify", Cases::any,
     "test what cases expect; by default the examples of the papers"},
    {Command::keys, "keys", Cases::none, "every key with its default and meaning"},
    {Command::list, "list", Cases::none,
     "the shipped cases, schemes, movers, monitors, solvers and references"},
    {Command::help, "help", Cases::none, "the commands and options"},
    {Command::man, "man", Cases::none, "the same as a page for 'man -l -'"},
}};

constexpr std::array case_words = {"", "CASE", "[CASE...]"};
constexpr const char *purpose = "finite differences and finite elements on moving meshes";
constexpr std::array<std::pair<int, const char *>, 4> statuses = {
    {{0, "done"},
     {2, "bad input; nothing was run"},
     {3, "a run failed, or an accuracy was not reached"},
     {1, "anything else, such as a failed write or a failed check in verify"}}};

po::options_description options() {
  const auto one = [](const char *name) { return po::value<std::string>()->value_name(name); };
  const auto many = [](const char *name) {
    return po::value<std::vector<std::string>>()->value_name(name);
  };
  po::options_description all("Options (compare, converge and mesh take lists)", 100, 60);
  // clang-format off
  all.add_options()
    ("scheme",      one("fd,fe"),             "finite differences, finite elements; or dealii")
    ("mover",       one("fixed,deformation"), "how the nodes move; auto picks a mover, and all compares those that apply")
    ("cells",       one("32,64x48"),          "commas separate runs, x directions")
    ("refinements", one("0,1,2"),             "in place of --cells, for a mesh file")
    ("degree",      one("1,2"),               "the degree of the finite elements")
    ("steps",       one("0.02,0.01"),         "fixed time steps; converge then refines time")
    ("accuracy",    one("1e-5"),              "for run and race: the L2 error, over the solution's range")
    ("time-limit",  one("SECONDS"),           "for --accuracy: stop then, and say what was reached")
    ("shared-mesh",                           "run the schemes on the very same moving mesh")
    ("set",         many("Time/End=2"),       "override a key; repeatable")
    ("define",      many("delta=0.1"),        "override a definition; repeatable")
    ("sweep",       many("eps=1e-2,1e-3"),    "repeat the study for each value of a definition or key; several form a product")
    ("probe",       one("points.csv"),        "sample the solution at these points (columns x, y, z)")
    ("output",      one("DIR"),               "where the results go; default results/CASE")
    ("resume",                                "go on from the checkpoints in the output folder")
    ("threads",     one("N"),                 "default: one for each core; under MPI, one a rank")
    ("deal-runs",                             "under MPI: give each rank whole runs")
    ("quiet",                                 "no progress and no notes")
    ("help,h",                                "the commands and options")
    ("version",                               "the program's version");
  // clang-format on
  return all;
}

po::variables_map read_options(const std::vector<std::string> &arguments,
                               std::vector<std::string> &words) {
  const po::options_description known = options();
  po::variables_map values;
  try {
    const po::parsed_options parsed =
        po::command_line_parser(arguments)
            .options(known)
            .style(po::command_line_style::unix_style ^ po::command_line_style::allow_guessing)
            .run();
    for (const po::option &option : parsed.options)
      if (option.position_key < 0 && !option.value.empty() &&
          option.value.front().starts_with("--"))
        throw InputError(fmt::format("--{}: a value is missing", option.string_key));
    po::store(parsed, values);
    words = po::collect_unrecognized(parsed.options, po::include_positional);
  } catch (const po::unknown_option &error) {
    std::vector<std::string> names;
    for (const auto &option : known.options())
      names.push_back("--" + option->long_name());
    const std::string typed = error.get_option_name().substr(0, error.get_option_name().find('='));
    const auto nearest = nearest_name(typed, names);
    throw InputError(fmt::format("unknown option '{}'; {}", typed,
                                 nearest ? fmt::format("did you mean '{}'?", *nearest)
                                         : "'kinemesh --help' lists the options"));
  } catch (const po::error &error) {
    throw InputError(error.what());
  }
  return values;
}

void read_words(const std::vector<std::string> &words, CommandLine &line) {
  std::vector<std::string> names(commands.size());
  std::ranges::transform(commands, names.begin(), [](const CommandInfo &c) { return c.name; });
  if (words.empty())
    throw InputError(
        "a command is missing; try 'kinemesh compare whirlpool-sharp', or 'kinemesh --help'");
  const auto found = std::ranges::find(names, words.front());
  if (found == names.end())
    throw InputError(
        fmt::format("unknown command '{}'{}", words.front(), suggestion(words.front(), names)));

  const CommandInfo &info = commands[found - names.begin()];
  const std::size_t expected = info.cases == Cases::one ? 2 : 1;
  if (words.size() < expected)
    throw InputError(fmt::format(
        "'{}' needs a case: a file, or one of the names from 'kinemesh list'", info.name));
  if (words.size() > expected && info.cases != Cases::any)
    throw InputError(fmt::format(
        "unexpected '{}'; put quotes around a value with spaces, and no spaces in a list",
        words[expected]));
  line.command = info.command;
  line.cases.assign(words.begin() + 1, words.end());
}

std::optional<Goal> read_goal(Command command, const std::optional<Text> &accuracy,
                              const std::optional<Text> &time_limit) {
  if (accuracy && command != Command::run && command != Command::race)
    accuracy->refuse("only run and race take an accuracy");
  if (command == Command::race && !accuracy)
    throw InputError("'race' needs the error to race to, as in --accuracy 1e-3");
  if (time_limit && !accuracy)
    time_limit->refuse("this limits the search for an accuracy; add --accuracy, or leave it out");
  if (!accuracy)
    return std::nullopt;
  return Goal{readers::real(1e-13, 0.5)(*accuracy, Scope(1)),
              time_limit ? std::optional(readers::positive_real()(*time_limit, Scope(1)))
                         : std::nullopt};
}

} // namespace

CommandLine parse_command_line(const std::vector<std::string> &arguments) {
  std::vector<std::string> words;
  const po::variables_map values = read_options(arguments, words);
  CommandLine line;
  if (values.count("help") + values.count("version") > 0) {
    line.command = values.count("help") > 0 ? Command::help : Command::version;
    return line;
  }
  read_words(words, line);

  const auto text = [&](const std::string &name) -> std::optional<Text> {
    if (values.count(name) == 0)
      return std::nullopt;
    return Text(values[name].as<std::string>(), {"--" + name});
  };
  const auto repeated = [&](const char *name) {
    return values.count(name) > 0 ? values[name].as<std::vector<std::string>>()
                                  : std::vector<std::string>();
  };
  line.variations = {text("scheme"),     text("mover"), text("cells"),
                     text("degree"),     text("steps"), values.count("shared-mesh") > 0,
                     text("refinements")};
  line.goal = read_goal(line.command, text("accuracy"), text("time-limit"));
  line.assignments = repeated("set");
  line.definitions = repeated("define");
  line.sweeps = repeated("sweep");
  if (line.goal && !line.sweeps.empty())
    throw InputError("--sweep: a search or a race for an accuracy cannot be swept; make one for "
                     "each value, with --define or --set");
  line.typed = "kinemesh";
  for (const std::string &argument : arguments)
    line.typed += ' ' + shell_word(argument);
  if (const auto probe = text("probe"))
    line.probe_file = probe->str();
  if (const auto output = text("output"))
    line.output_folder = output->str();
  if (const auto threads = text("threads"))
    line.threads = readers::integer(1, most_threads)(*threads, Scope(1));
  if (values.count("resume") > 0)
    line.start = Start::resume;
  if (values.count("deal-runs") > 0)
    line.sharing = Sharing::runs;
  if (values.count("quiet") > 0)
    line.verbosity = Verbosity::quiet;
  return line;
}

std::string usage() {
  std::ostringstream text;
  text << fmt::format("Kinemesh: {}.\n\n", purpose);
  for (const CommandInfo &info : commands)
    text << fmt::format("  kinemesh {:<9}{:<11}{}\n", info.name,
                        case_words[static_cast<int>(info.cases)], info.help);
  text << "\nCASE is a path, or the name of a shipped case.\n\n" << options() << "\nExit status:\n";
  for (const auto &[status, meaning] : statuses)
    text << fmt::format("  {}  {}\n", status, meaning);
  return text.str();
}

std::string man_page() {
  std::string page = fmt::format(R"(.TH KINEMESH 1 "" "Kinemesh {}"
.SH NAME
kinemesh \- {}
.SH SYNOPSIS
.B kinemesh
.I COMMAND
.RI [ CASE ]
.RI [ OPTION ]...
.SH DESCRIPTION
Solves the partial differential equation of a case file, and writes tables, figures and a report.
.I CASE
is a path, or the name of a shipped case.
.SH COMMANDS
)",
                                 program_version(), purpose);
  const auto add = [&](const std::string &name, const std::string &value, const std::string &help) {
    page += boost::replace_all_copy(
        fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n\\&{}\n", name, value, help), "-", "\\-");
  };
  for (const CommandInfo &info : commands)
    add(info.name, case_words[static_cast<int>(info.cases)], info.help);
  page += ".SH OPTIONS\n";
  const po::options_description all = options();
  for (const auto &option : all.options())
    add("--" + option->long_name(), option->format_parameter(), option->description());
  page += ".SH EXIT STATUS\n";
  for (const auto &[status, meaning] : statuses)
    add(std::to_string(status), "", meaning);
  page += ".SH EXAMPLES\n";
  add("kinemesh compare whirlpool-sharp", "", "both schemes, on a fixed and on a moving mesh");
  add("kinemesh show template > my-case.prm", "", "a commented case to edit");
  return page +
         ".SH SEE ALSO\nThe manual, which begins at\n.IR share/doc/kinemesh/doc/README.md .\n";
}

} // namespace kinemesh::internal
