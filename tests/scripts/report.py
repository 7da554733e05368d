"""Opens reports in headless Chromium, at a desk's width and at a phone's, and uses their controls.

usage: report.py SOURCE_TREE BUILD_TREE
"""

import html
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

TITLE = "<b>A & B</b> </script> 'x'"
STUDIES = {
    "plane": ["compare", "whirlpool-sharp", "--cells", "12", "--scheme", "fd",
              "--set", "Time/Outputs=2", "--set", "Title=" + TITLE],
    "gas": ["run", "sod", "--cells", "24"],
}

# Each report lies in a frame of its width, since the browser's window cannot be so narrow.
INSPECTOR = """
const pause = time => new Promise(done => setTimeout(done, time));
async function inspect(frame) {
  const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
  const top = query => page.querySelector(query).getBoundingClientRect().top;
  const shown = query => all(query).filter(element => element.offsetParent !== null);
  const canvas = page.querySelector('canvas');
  const seen = {
    title: page.querySelector('h1').textContent,
    overflow: page.documentElement.scrollWidth - frame.clientWidth,
    order: ['.verdict', 'math', 'table', 'img'].map(top),
    broken: all('img').filter(image => image.naturalWidth === 0).length,
    stacked: all('mfrac, mtable').map(({firstChild, lastChild}) =>
      lastChild.getBoundingClientRect().top - firstChild.getBoundingClientRect().top),
    frames: [], times: [],
  };
  const button = page.querySelector('#film button');
  button.click();
  seen.playing = button.textContent;
  while (button.textContent === 'Pause') {
    seen.frames.push(canvas.toDataURL());
    await pause(120);
  }
  seen.frames = new Set(seen.frames).size;
  seen.end = page.querySelector('#film output').value;
  page.querySelector('#time button').click();
  seen.times = shown('.run .pictures').map(plot => plot.dataset.time);
  const menu = page.querySelector('#field select');
  if (menu) {
    menu.value = 'p';
    menu.dispatchEvent(new Event('change'));
    seen.fields = shown('img[data-field]').map(image => image.dataset.field);
  }
  return seen;
}
addEventListener('load', async () => {
  const results = {};
  for (const frame of document.querySelectorAll('iframe'))
    results[frame.name] = await inspect(frame).catch(error => ({error: String(error)}));
  document.body.textContent = JSON.stringify(results);
});
"""


def inspect(folder, frames):
    page = folder / "frames.html"
    page.write_text(f"<!DOCTYPE html><meta charset=utf-8><script>{INSPECTOR}</script>{frames}")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
             "--disable-background-networking", "--disable-component-update",
             "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}",
             "--virtual-time-budget=60000", "--dump-dom"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    dom = subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True,
                         text=True, timeout=300).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))


def main(folder, program):
    frames = ""
    for name, arguments in STUDIES.items():
        subprocess.run([program, *arguments, "--quiet", "--output", folder / name], check=True)
        report = (folder / name / "report.html").read_text()
        assert not re.search(r"https?:|url\(|src=\"(?!data:)", report), "it needs another file"
        for width in (1200, 360):
            frames += (f'<iframe name="{name} {width}" width="{width}" height="700" '
                       f'srcdoc="{html.escape(report)}"></iframe>')

    results = inspect(folder, frames)
    assert len(results) == 2 * len(STUDIES)
    for name, seen in results.items():
        print(name, seen)
        assert seen["overflow"] <= 0, "the page scrolls sideways"
        assert seen["order"] == sorted(seen["order"])
        assert seen["broken"] == 0
        assert seen["stacked"] and min(seen["stacked"]) > 5, "the formulas are not typeset"
        assert seen["playing"] == "Pause" and seen["frames"] >= 10
        assert set(seen["times"]) == {"0"}
        if name.startswith("plane"):
            assert seen["title"] == TITLE and seen["end"] == "t = 4"
        else:
            assert seen["fields"] == ["p"] and seen["end"] == "t = 0.2"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(scratch), Path(sys.argv[2]) / "bin" / "kinemesh")
