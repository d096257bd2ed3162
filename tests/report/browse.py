"""Opens reports in headless Chromium, and reads a PDF with Poppler.

usage: browse.py MJSIM [FOLDER]    The folder keeps the reports and their screenshots.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

HERE = Path(__file__).resolve().parent
TITLE = "<b>Cell</b></script><img src=x> & 太陽"
CELL = f"""title = '{TITLE}'
elements.cell = {{ type = "subcell", nodes = ["out", "0"], il = 0.03, i01 = 1e-12, eg = 1.1 }}
[analyses.iv]
type = "iv"
port = ["out", "0"]
"""


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=300).stdout


def browse(folder):
    page = folder / "driven.html"
    script = (HERE / "drive.js").read_text()
    page.write_text(f"{(folder / 'report.html').read_text()}<script>{script}</script>")
    # The sandbox needs rights that a container lacks, and the page is our own.
    browser = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    browser += [f"--user-data-dir={folder / 'profile'}", "--window-size=1280,2400"]
    dom = run(*browser, f"--screenshot={folder / 'report.png'}", "--dump-dom", page.as_uri())
    found = json.loads(unquote(re.findall(r'<template id="([^"]*)"', dom)[-1]))
    assert "error" not in found, found
    assert found["markup"] == 0
    assert found["zoomed"] != found["whole"] == found["reset"]
    print(f"{folder.name}: loaded in {found['loaded']:.0f} ms, sliders took {found['sliding']:.0f} ms")
    return found


def report(mjsim, folder, netlist):
    folder.mkdir(exist_ok=True)
    (folder / "a.toml").write_text(netlist)
    run(mjsim, "run", folder / "a.toml", "--report", "--plot", "pdf", "--out", folder)
    return browse(folder)


def main(mjsim, root):
    netlist = CELL + "sweep = { temperature = [25, 60], suns = [1, 2, 4] }\n[plots.paper]\nsize = [85, 60]\n"
    found = report(mjsim, root / "few", netlist)
    assert (found["title"], found["netlist"]) == (TITLE, netlist)
    assert found["sliders"] == ["60 °C", "4"] and found["chosen"]["isc (mA)"] == "120"
    assert found["sorted"][0] > 4 * found["sorted"][1] > 0
    assert "Current: 30 mA" in found["tip"] and "suns = 1" in found["tip"]
    assert found["curves"][0] == found["curves"][2] > found["curves"][1] > 0

    pdf = root / "few" / "paper.pdf"
    assert re.search(r"DejaVuSans +CID TrueType +Identity-H +yes +yes +yes", run("pdffonts", pdf))
    assert re.search(r"Page size: +240.9\d* x 170.0\d* pts", run("pdfinfo", pdf))
    assert "Current (mA)" in run("pdftotext", pdf, "-")

    axis = "{{ from = {}, to = {}, points = 100 }}".format
    found = report(
        mjsim, root / "many", f"{CELL}sweep = {{ temperature = {axis(0, 99)}, suns = {axis(1, 100)} }}"
    )
    assert found["sliders"] == ["99 °C", "100"] and found["chosen"]["isc (A)"] == "3"
    assert any(note.startswith("Thinned") for note in found["notes"])

    curve = HERE.parents[1] / "examples" / "synthetic-cell.csv"
    run(mjsim, "fit", curve, "--model", "double", "--contours", "rs,i01", "--report", "--out", root / "fit")
    assert "Voltage" in browse(root / "fit")["tip"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(sys.argv[2] if len(sys.argv) > 2 else scratch).resolve())
