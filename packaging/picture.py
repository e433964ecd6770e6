"""Draws the README's picture from what rtail prints on a terminal.

    python3 packaging/picture.py target/release/rtail >docs/picture.svg
"""

import html
import os
import pty
import re
import shlex
import subprocess
import sys
import tempfile
import termios
from pathlib import Path

COMMANDS = [
    "rtail -L error --summary log",
    "rtail --new -L error --since '2026-03-01 14:40' --summary log",
]
COLUMNS = 80
INCIDENT = Path(__file__).absolute().parent.parent / "examples" / "incident"
# The classes are named for the terminal's codes.
STYLE = """\
text { font: 14px "DejaVu Sans Mono", Menlo, Consolas, monospace; fill: #d8dee4; white-space: pre }
.c1 { font-weight: bold } .c2 { opacity: .6 }
.c31 { fill: #ff7b72 } .c32 { fill: #7ee787 } .c33 { fill: #e3b341 }
.c34, .c94 { fill: #79c0ff } .c35 { fill: #d2a8ff } .c36 { fill: #56d4dd }"""
CHAR_WIDTH, LINE_HEIGHT, MARGIN = 8.45, 20, 16
CODE = re.compile(r"\x1b\[(\d+)m")


def run_on_terminal(rtail: Path, command: str) -> str:
    screen, line = pty.openpty()
    termios.tcsetwinsize(line, (24, COLUMNS))
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([INCIDENT, "log"], cwd=folder, check=True)
        arguments = [str(rtail), *shlex.split(command)[1:]]
        environment = {"PATH": os.environ["PATH"], "TERM": "xterm", "TZ": "UTC", "LC_ALL": "C.UTF-8"}
        subprocess.run(arguments, cwd=folder, env=environment, stdout=line, check=True)
    os.write(line, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(screen, 4096)
    return shown[:-1].decode()


def as_spans(line: str) -> str:
    spans = ""
    classes: list[str] = []
    for index, part in enumerate(CODE.split(line)):
        if index % 2 == 1:
            classes = [] if part == "0" else [*classes, f"c{part}"]
        elif part and classes:
            spans += f'<tspan class="{" ".join(classes)}">{html.escape(part)}</tspan>'
        else:
            spans += html.escape(part)
    return spans


def main() -> None:
    lines: list[str] = []
    for command in COMMANDS:
        lines.append(f"\x1b[2m$\x1b[0m \x1b[1m{command}\x1b[0m")
        lines += run_on_terminal(Path(sys.argv[1]).absolute(), command).splitlines()
    width = round(max(len(CODE.sub("", line)) for line in lines) * CHAR_WIDTH) + 2 * MARGIN
    height = len(lines) * LINE_HEIGHT + 2 * MARGIN
    print(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}">')
    print(f"<style>\n{STYLE}\n</style>")
    print(f'<rect width="{width}" height="{height}" rx="6" fill="#161b22"/>')
    for number, line in enumerate(lines, start=1):
        y = MARGIN + number * LINE_HEIGHT - 6
        print(f'<text x="{MARGIN}" y="{y}" xml:space="preserve">{as_spans(line)}</text>')
    print("</svg>")


if __name__ == "__main__":
    main()
