"""Follows README.md and the pages of doc/ as a reader would, each in an empty folder.

usage: manual.py SOURCE_TREE BUILD_TREE [PAGE...]

A PAGE is a path such as doc/trust.md, or a name such as trust. The marks of code blocks mean:

    sh      It is run whole.
    bash    It is too slow or too invasive to run. Its syntax is checked, and each of its
            calls of the program is validated without solving anything.
    text    It is output.
    others  If the first line is a comment that holds only a file's name, the rest is saved
            under that name. If that comment is "From PATH", the rest must be lines of that
            file of the source tree, in their order; a comment "..." marks a gap.

Every relative link, picture and anchor must resolve, too.
"""

import os
import re
import resource
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import unquote

COMMENT = r"(?:#|//|%)\s*"
FILE_NAME = re.compile(COMMENT + r"([\w-]+(?:/[\w-]+)*\.\w+)\s*")
EXCERPT = re.compile(COMMENT + r"From (\S+/\S+)\s*")
GAP = re.compile(COMMENT + r"\.\.\.")
COMMAND = re.compile(r"\s*(\$ )?(kinemesh|\./run|mpirun) [a-z-]")
LINK = re.compile(r"""\]\(([^)\s]+)[^)]*\)|\b(?:src|href)="([^"]+)"|^\[[^]]+\]: (\S+)""")

# Words after which the program's name is a call, and not an argument as in "pip install kinemesh".
LAUNCHERS = {"mpirun", "mpiexec", "srun", "env", "time", "timeout", "nohup", "do", "then"}

# 'kinemesh check' plans one run. It takes one value of the first options, and none of the second.
LIST_OPTIONS = {"--scheme", "--mover", "--cells", "--refinements", "--degree", "--steps"}
STUDY_OPTIONS = {"--accuracy", "--time-limit", "--shared-mesh", "--output", "--resume",
                 "--threads", "--deal-runs", "--quiet"}


class Fault(Exception):
    """Something on a page does not work as it is shown."""


@dataclass
class Block:
    line: int
    mark: str
    lines: list[str]

    @property
    def text(self) -> str:
        return "".join(line + "\n" for line in self.lines)


class Page:
    """A Markdown file, split into its code blocks and its numbered lines of prose."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.blocks: list[Block] = []
        self.prose: list[tuple[int, str]] = []
        indent: str | None = None  # that of the open block
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            fence = re.fullmatch(r"( *)```(\S*)\s*", line)
            if fence and indent is None:
                indent = fence[1]
                self.blocks.append(Block(number, fence[2], []))
            elif fence:
                indent = None
            elif indent is None:
                self.prose.append((number, line))
            else:
                self.blocks[-1].lines.append(line.removeprefix(indent))

    def anchors(self) -> set[str]:
        """Those that GitHub makes of the headings, and those given in HTML."""
        found: set[str] = set()
        for _, line in self.prose:
            found.update(re.findall(r'<a (?:id|name)="([^"]+)"', line))
            if heading := re.fullmatch(r"#+ +(.*?)\s*", line):
                words = re.sub(r"\]\([^)]*\)", "", heading[1]).lower()
                anchor = stem = re.sub(r"[^\w -]", "", words).replace(" ", "-")
                repeats = 0
                while anchor in found:
                    repeats += 1
                    anchor = f"{stem}-{repeats}"
                found.add(anchor)
        return found


@cache
def anchors_of(path: Path) -> set[str]:
    return Page(path).anchors()


def faults_of_prose(page: Page) -> Iterator[tuple[int, str]]:
    for number, line in page.prose:
        if line.startswith("    ") and COMMAND.match(line):
            yield number, "this command is not tested; put it in a block marked sh or bash"
        for groups in LINK.findall(re.sub(r"`[^`]*`|\$[^$]*\$", "", line)):
            link = "".join(groups)
            if re.match(r"[a-z]+:", link):
                continue
            name, _, anchor = unquote(link).partition("#")
            target = (page.path.parent / name).resolve() if name else page.path
            if not target.exists():
                yield number, f"the link {link} leads to no file"
            elif anchor and target.suffix == ".md" and anchor not in anchors_of(target):
                yield number, f"the link {link} leads to no heading"


def execute(command: list[str], folder: Path, environment: dict[str, str]) -> str:
    result = subprocess.run(command, cwd=folder, env=environment, stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            encoding="utf-8", errors="replace")
    if result.returncode != 0:
        raise Fault(f"exit status {result.returncode}\n{result.stdout[-3000:]}")
    return result.stdout


def write_script(path: Path, body: str) -> None:
    path.write_text(f"#!/usr/bin/env bash\n{body}\n")
    path.chmod(0o755)


class Program:
    """The built program as the pages call it, and what it says that it offers."""

    def __init__(self, source_tree: Path, build_tree: Path, scratch: Path) -> None:
        self.source_tree = source_tree
        self.folder = scratch / "bin"
        self.folder.mkdir()
        binary = shlex.quote(str(build_tree / "bin" / "kinemesh"))
        # Other tests run beside this one, so it keeps to one core.
        write_script(self.folder / "kinemesh",
                     f'[[ " $*" == *" --threads"* ]] || set -- "$@" --threads 1\n'
                     f'exec {binary} "$@"')
        package = source_tree / "applications" / "python"
        self.environment = os.environ | {
            "PATH": f"{self.folder}{os.pathsep}{os.environ['PATH']}",
            "KINEMESH": str(self.folder / "kinemesh"),
            "PYTHONPATH": f"{package}{os.pathsep}{package / 'src'}",
            "PYTHONDONTWRITEBYTECODE": "1",
            "MPLBACKEND": "Agg",
        }

    def ask(self, *arguments: str) -> str:
        return execute(["kinemesh", *arguments], self.folder, self.environment)

    @cached_property
    def usage(self) -> str:
        return self.ask("--help")

    @cached_property
    def commands(self) -> set[str]:
        return set(re.findall(r"^ +kinemesh (\w+)", self.usage, re.M))

    @cached_property
    def takes_value(self) -> dict[str, bool]:
        """For each option. In the usage, one space leads to its value and more to its meaning."""
        rows = re.findall(r"^  (?:-\w \[ )?(--[\w-]+)(?: \])?( \S)?", self.usage, re.M)
        return {option: bool(value) for option, value in rows}

    @cached_property
    def listing(self) -> str:
        return self.ask("list")

    def names(self, heading: str) -> set[str]:
        """Those under a heading of 'kinemesh list', such as Cases or --mover."""
        part = next(part for part in self.listing.split("\n\n") if heading in part.split("\n")[0])
        return set(re.findall(r"^  (\S+)", part, re.M))

    @cached_property
    def chores(self) -> list[str]:
        """The words that ./run takes for itself, such as build and test."""
        return re.findall(r"^  (\w+)\)$", (self.source_tree / "run").read_text(), re.M)


def simple_commands(script: str) -> Iterator[list[str]]:
    """The words of each command of a shell script, up to any redirection."""
    for line in script.replace("\\\n", " ").splitlines():
        if not re.search(r"kinemesh|\./run", line):
            continue
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words: list[str] = []
        for word in [*lexer, ";"]:
            if word and not word.strip(lexer.punctuation_chars):
                yield words[:-1] if ">" in word and words[-1:] == ["2"] else words
                words = []
            else:
                words.append(word)


def calls(script: str, chores: list[str]) -> Iterator[list[str]]:
    """The arguments of each call of the program in a shell script."""
    for words in simple_commands(script):
        for place, word in enumerate(words):
            arguments = words[place + 1:]
            is_program = word in ("kinemesh", "./run") or word.endswith("bin/kinemesh")
            is_called = place == 0 or words[0] in LAUNCHERS or "=" in words[0]
            is_chore = word == "./run" and bool(arguments) and arguments[0] in chores
            if is_program and is_called and not is_chore:
                yield arguments
                break


class Reader:
    """Works through the blocks of one page, in a folder of its own."""

    def __init__(self, program: Program, folder: Path) -> None:
        self.program = program
        self.folder = folder
        # The program is built, and this test is a part of './run test'.
        write_script(folder / "run",
                     f'case $1 in {"|".join(program.chores)}) ;; *) exec kinemesh "$@" ;; esac')

    def execute(self, *command: str) -> None:
        execute(list(command), self.folder, self.program.environment)

    def follow(self, block: Block) -> None:
        first = block.lines[0] if block.lines else ""
        if block.mark == "sh":
            self.execute("bash", "-euxo", "pipefail", "-c", block.text)
        elif block.mark == "bash":
            self.execute("bash", "-n", "-c", block.text)
            for arguments in calls(block.text, self.program.chores):
                try:
                    self.validate(arguments)
                except Fault as fault:
                    raise Fault(f"kinemesh {shlex.join(arguments)}: {fault}") from None
        elif not block.mark and any(map(COMMAND.match, block.lines)):
            raise Fault("these commands are not tested; mark the block sh or bash")
        elif excerpt := EXCERPT.fullmatch(first):
            self.compare(block.lines[1:], excerpt[1])
        elif block.mark != "text" and (name := FILE_NAME.fullmatch(first)):
            file = self.folder / name[1]
            file.parent.mkdir(parents=True, exist_ok=True)
            # JSON has no comments.
            text = block.text.partition("\n")[2] if block.mark == "json" else block.text
            file.write_text(text, encoding="utf-8")
        if block.mark == "python":
            try:
                compile(block.text, "the block", "exec")
            except SyntaxError as error:
                raise Fault(str(error)) from None

    def compare(self, excerpt: list[str], name: str) -> None:
        file = self.program.source_tree / name
        if not file.is_file():
            raise Fault(f"there is no file {name}")
        rest = map(str.strip, file.read_text(encoding="utf-8").splitlines())
        for line in map(str.strip, excerpt):
            if line and not GAP.fullmatch(line) and line not in rest:
                raise Fault(f"{name} does not go on with the line: {line}")

    def validate(self, arguments: list[str]) -> None:
        """Has 'kinemesh check' plan the first run of a call, and looks up the other names."""
        words, options = self.parse(arguments)
        if not words:
            return
        command, *cases = words
        if command not in self.program.commands:
            raise Fault("there is no such command")
        if any("$" in word for word in arguments):
            return  # only the shell knows these values
        checked = [word for option in options for word in self.for_one_run(*option)]
        for case in cases:
            if checked or case not in self.program.names("Cases"):
                self.check(case, checked)

    def check(self, case: str, options: list[str]) -> None:
        try:
            self.execute("kinemesh", "check", case, *options)
        except Fault as fault:
            # A command for a cluster need not fit into this machine's memory.
            if "--cells" not in options or "this mesh needs at least" not in str(fault):
                raise
            place = options.index("--cells")
            self.check(case, options[:place] + options[place + 2:])

    def parse(self, arguments: list[str]) -> tuple[list[str], list[tuple[str, str]]]:
        words, options = [], []
        rest = iter(arguments)
        for word in rest:
            option, equals, value = word.partition("=")
            if not word.startswith("--"):
                words.append(word)
            elif option not in self.program.takes_value:
                raise Fault(f"there is no option {option}")
            elif self.program.takes_value[option] and not equals:
                options.append((option, next(rest, "")))
            else:
                options.append((option, value))
        return words, options

    def for_one_run(self, option: str, value: str) -> list[str]:
        values = value.split(",")
        if option in ("--scheme", "--mover"):
            if unknown := set(values) - self.program.names(option) - {"all"}:
                raise Fault(f"{option} does not take {', '.join(sorted(unknown))}")
        if option in STUDY_OPTIONS or value == "all":
            return []
        if option == "--sweep":
            return ["--set" if "/" in value.partition("=")[0] else "--define", values[0]]
        if option in LIST_OPTIONS:
            return [option, values[0]]
        return [option, value] if self.program.takes_value[option] else [option]


def faults_of(page: Page, reader: Reader) -> Iterator[tuple[int, str]]:
    yield from faults_of_prose(page)
    for block in page.blocks:
        try:
            reader.follow(block)
        except Fault as fault:
            yield block.line, str(fault)


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def chosen_pages(source_tree: Path, names: list[str]) -> list[Path]:
    pages = [source_tree / "README.md", *sorted((source_tree / "doc").rglob("*.md"))]
    chosen = []
    for name in names:
        found = [page for page in pages
                 if name in (page.stem, page.name, str(page.relative_to(source_tree)))]
        if not found:
            sys.exit(f"there is no page {name}")
        chosen.append(found[0])
    return chosen or pages


def main(arguments: list[str]) -> int:
    if len(arguments) < 2:
        sys.exit(__doc__)
    source_tree, build_tree = (Path(tree).resolve() for tree in arguments[:2])
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        program = Program(source_tree, build_tree, Path(scratch))
        for path in chosen_pages(source_tree, arguments[2:]):
            name = path.relative_to(source_tree)
            start = processor_seconds()
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                for line, fault in faults_of(Page(path), Reader(program, Path(folder))):
                    print(f"{name}:{line}: {fault}")
                    faults += 1
            print(f"{processor_seconds() - start:5.1f} s  {name}", flush=True)
    print(f"{processor_seconds():5.1f} s  of processor time in all; faults: {faults}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
