"""Finds the program, runs it, and sorts its messages."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from ._errors import KinemeshError


@dataclass(frozen=True)
class Outcome:
    """How the program ended, and what it wrote to standard error."""

    status: int
    log: str

    def _messages(self, kinds: str) -> list[str]:
        # A message goes on in the lines that are indented.
        return re.findall(rf"^(?:{kinds}): (.*(?:\n[ \t].*)*)", self.log, re.MULTILINE)

    @property
    def warnings(self) -> list[str]:
        return self._messages("warning|note")

    @property
    def complaint(self) -> str:
        """Why the status is not 0."""
        if self.status in (1, 2) and (error := re.search("^error: ", self.log, re.MULTILINE)):
            return self.log[error.end():].rstrip()
        if self.status == 3 and (errors := self._messages("error")):
            return "\n".join(errors)
        end = f"signal {-self.status}" if self.status < 0 else f"status {self.status}"
        return f"kinemesh ended with {end}\n{self.log}".rstrip()


def find_program() -> str:
    named = os.environ.get("KINEMESH")
    if found := shutil.which(os.path.expanduser(named or "kinemesh")):
        return found
    if named:
        raise KinemeshError(f"KINEMESH is {named!r}, but there is no such program")
    raise KinemeshError("the program kinemesh is not on PATH; install it, or set the environment "
                        "variable KINEMESH to its path")


def execute(command: Sequence[str], echo: bool) -> Outcome:
    """Runs the command to its end. With `echo`, its notes are shown as they come."""
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                                   stderr=subprocess.PIPE, encoding="utf-8", errors="replace")
    except OSError as error:
        raise KinemeshError(f"cannot start {command[0]}: {error.strerror}") from error
    assert process.stderr is not None
    lines = []
    with process:
        try:
            for line in process.stderr:
                lines.append(line)
                if echo:
                    print(line, end="", file=sys.stderr, flush=True)
            process.wait()
        except BaseException:
            # A terminal has sent the program SIGINT already, and a second one would end it
            # without a checkpoint. SIGUSR1 always asks for one, and mpirun passes it on.
            process.send_signal(signal.SIGUSR1)
            try:
                print("Waiting for kinemesh to save a checkpoint. To go on later, repeat the call "
                      "with resume=True.", file=sys.stderr, flush=True)
                process.stderr.read()
                process.wait()
            finally:
                process.kill()  # It still runs only after a second interruption.
                process.wait()
            raise
    return Outcome(process.returncode, "".join(lines))
