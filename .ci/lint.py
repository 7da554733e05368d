"""Checks the format of all sources, and runs clang-tidy on them.

usage: lint.py BUILD_FOLDER [FILE...]

clang-tidy takes up to a minute on a file, so a pass is remembered under a hash of the file's
preprocessed text, comments included, and of the configuration.
"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSES = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "kinemesh" / "lint"


def output_of(command: list[str], folder: Path | str = ROOT) -> bytes:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def fingerprint(entry: dict[str, str], configuration: bytes) -> str:
    words = shlex.split(entry["command"])
    output = words.index("-o")
    del words[output:output + 2]
    text = output_of(words + ["-E", "-P", "-C"], entry["directory"])
    return hashlib.sha256(configuration + text.replace(bytes(ROOT), b"")).hexdigest()


def tidy(entry: dict[str, str], build: str, configuration: bytes) -> bool:
    """Whether the file passes."""
    stamp = PASSES / fingerprint(entry, configuration)
    if stamp.exists():
        return True
    options = ["--quiet", "-p", build, "--extra-arg=-Wno-ignored-optimization-argument"]
    result = subprocess.run(
        ["clang-tidy", *options, entry["file"]],
        capture_output=True,
        text=True,
    )
    name = Path(entry["file"]).relative_to(ROOT)
    if result.returncode != 0:
        print(f"clang-tidy: {name} FAILED\n{result.stdout or result.stderr}", flush=True)
        return False
    print(f"clang-tidy: {name}", flush=True)
    stamp.touch()
    return True


def main(build: str, *chosen: str) -> int:
    sources = [
        path
        for folder in ("include", "source", "applications", "tests")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".h", ".cc")
    ]
    formatted = subprocess.run(["clang-format", "--dry-run", "--Werror", *sources]).returncode == 0

    entries = json.loads((Path(build) / "compile_commands.json").read_text())
    if chosen:
        wanted = {Path(name).resolve() for name in chosen}
        entries = [entry for entry in entries if Path(entry["file"]) in wanted]
    configuration = output_of(["clang-tidy", "--dump-config"])
    PASSES.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda entry: tidy(entry, build, configuration), entries))
    verdict = "ok" if formatted else "WRONG"
    print(f"lint: format {verdict}; {sum(passed)} of {len(passed)} files are tidy")
    return 0 if formatted and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
