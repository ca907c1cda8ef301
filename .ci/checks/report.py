#!/usr/bin/env python3
"""Renders reports at laptop and phone width, reads their PDFs, and checks the paper's figures."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

AOILAB = Path(os.environ.get("AOILAB", "target/release/aoilab")).resolve()
SCENARIO = Path("scenarios/tracking.toml").resolve()
MARKUP = "<img src=x onerror=alert(1)>&amp;.toml"
WIDTHS = {"laptop": 1280, "phone": 375}
MAX_PAGE_BYTES = 2_000_000
SMALLEST_FONT_PX = 9
COLUMN_POINTS = 252

# Reports allow no script, so another page frames one and measures what the browser laid out.
PROBE = """<!doctype html><iframe src="URL" style="width:WIDTHpx;height:800px;border:0"></iframe>
<script>
onload = () => {
  const page = frames[0].document;
  const shown = [...page.querySelectorAll("svg")].filter(svg => svg.getBoundingClientRect().width);
  const labels = shown.flatMap(svg => [...svg.querySelectorAll("text")]);
  const cutOff = label => {
    const [a, b] = [label, label.ownerSVGElement].map(part => part.getBoundingClientRect());
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 2;
  };
  const pixels = label => {
    const svg = label.ownerSVGElement;
    const scale = svg.getBoundingClientRect().width / svg.viewBox.baseVal.width;
    return label.getAttribute("font-size") * scale;
  };
  const found = {
    title: page.querySelector("h1").innerText,
    text: page.body.innerText,
    figures: shown.map(svg => svg.closest("figure").id),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    cut_off: labels.filter(cutOff).map(label => label.textContent),
    smallest_font: Math.min(...labels.map(pixels)),
    foreign: page.querySelectorAll("script, img, iframe, [src], [href^=http]").length,
  };
  document.body.appendChild(document.createElement("output")).textContent = JSON.stringify(found);
};
</script>"""


def aoilab(*arguments: str | Path) -> Any:
    done = subprocess.run([AOILAB, *arguments], stdout=subprocess.PIPE, check=True, text=True)
    return json.loads(done.stdout) if "--json" in arguments else None


def render(page: Path, width: int, scratch: Path) -> Any:
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), "chromium")
    # A copy on its own, since the page must work without the files beside it.
    alone = Path(shutil.copy(page, scratch / "alone.html"))
    probe = scratch / "probe.html"
    probe.write_text(PROBE.replace("URL", alone.as_uri()).replace("WIDTH", str(width)))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    command = [browser, *flags, f"--user-data-dir={scratch / 'profile'}", "--dump-dom"]
    done = subprocess.run(
        [*command, probe.as_uri()], capture_output=True, check=True, text=True, timeout=120
    )
    found = re.search(r"<output>(.*)</output>", done.stdout, re.DOTALL)
    assert found, f"{page} did not render: {done.stderr}"
    return json.loads(html.unescape(found[1]))


def check_print(plot: Path) -> None:
    """The plot's PDF is one column wide, carries its font, and has every label on the page."""
    pdf = plot.with_suffix(".pdf")
    fonts, words = (
        subprocess.run(command, capture_output=True, check=True, text=True)
        for command in (["pdffonts", str(pdf)], ["pdftotext", "-bbox", str(pdf), "-"])
    )
    assert not fonts.stderr + words.stderr, f"{pdf} is malformed: {fonts.stderr}{words.stderr}"
    assert re.search(r"TrueType\s+Identity-H\s+yes", fonts.stdout), f"{pdf} has no font of its own"
    page = ElementTree.fromstring(words.stdout).find(".//{*}page")
    assert page is not None and len(page) > 0, f"{pdf} has no text"
    width, height = float(page.attrib["width"]), float(page.attrib["height"])
    assert width == COLUMN_POINTS, f"{pdf} is {width} points wide"
    for word in page:
        box = {name: float(value) for name, value in word.attrib.items()}
        beyond = max(-box["xMin"], -box["yMin"], box["xMax"] - width, box["yMax"] - height)
        assert beyond < 1 and "\ufffd" not in (word.text or ""), f"{pdf} spoils {word.text}"
    assert len(plot.with_suffix(".csv").read_text().splitlines()) > 1, f"{plot} has no data"


def check_page(folder: Path, title: str, figures: set[str], texts: list[str]) -> None:
    page = folder / "report.html"
    assert page.stat().st_size < MAX_PAGE_BYTES, f"{page} is too large"
    plots = {plot.stem: ElementTree.parse(plot) for plot in (folder / "plots").glob("*.svg")}
    assert figures <= plots.keys(), f"{folder} lacks {figures - plots.keys()}"
    for name in plots:
        check_print(folder / "plots" / f"{name}.svg")
    for device, width in WIDTHS.items():
        seen, where = render(page, width, folder.parent), f"{folder.name} on a {device}"
        assert seen["title"] == title, f"{where}: the title is {seen['title']}"
        assert sorted(seen["figures"]) == sorted(plots), f"{where}: shows {seen['figures']}"
        missing = [text for text in texts if text not in seen["text"]]
        assert not missing, f"{where}: lacks {missing}"
        assert seen["overflow"] <= 0, f"{where}: scrolls sideways"
        assert not seen["cut_off"], f"{where}: cuts off {seen['cut_off']}"
        assert seen["smallest_font"] >= SMALLEST_FONT_PX, f"{where}: a label is too small"
        assert not seen["foreign"], f"{where}: loads or runs something"
    print(f"{folder.name}: {len(plots)} plots, {page.stat().st_size // 1000} kB")


def check_run(scratch: Path) -> None:
    scenario = shutil.copy(SCENARIO, scratch / MARKUP)
    summary = aoilab("run", scenario, "--set", "duration=100", "--out", scratch / "live", "--json")
    figures = {"steps", "tracking", "tracking-zoom", "age", "age-zoom", "timeline", "delay"}
    texts = [f"{summary['age']['mean']:#.4g}", summary["timing"]["verdict"], "Virtual-time twin"]
    check_page(scratch / "live", MARKUP, figures | {"lateness", "excess-age"}, [*texts, "0.9062"])

    aoilab("simulate", SCENARIO, "--set", "duration=200000", "--out", scratch / "long")
    check_page(scratch / "long", SCENARIO.name, figures, ["0.8310", "0.9062", "0.2174"])

    aoilab("report", scratch / "live", scratch / "long", "--out", scratch / "both")
    check_page(scratch / "both", "Comparison", {"compare-mse", "compare-age"}, ["200000"])


def check_sweep(scratch: Path) -> None:
    axes = ["--vary", "protocol.scheme=iir,fr", "--vary", "channel.crossover=0:0.3:0.1"]
    aoilab("sweep", SCENARIO, *axes, "--out", scratch / "sweep")
    check_page(scratch / "sweep", SCENARIO.name, {"mse", "age"}, ["8 of 8", "95% intervals"])


def check_paper(scratch: Path) -> None:
    started = time.monotonic()
    paper = aoilab("paper", "--out", scratch / "paper", "--json")
    print(f"paper took {time.monotonic() - started:.1f} s")

    switches = {point["crossover"]: point for point in paper["switches"]}
    assert [switches[crossover]["fr_stays_ahead_from"] for crossover in (0.1, 0.4)] == [0.03, 0.11]
    assert {"beta": 0.09, "fr_ahead": True} in switches[0.4]["changes"]
    noisy = [gain for gain in paper["gains"] if gain["crossover"] == 0.4]
    gains = {gain["scheme"]: (round(gain["percent"], 1), gain["beta"]) for gain in noisy}
    assert gains == {"IIR": (14.3, 0.1), "FR": (19.3, 0.2)}, gains
    pairs = [row for row in paper["findings"] if row["quantity"].startswith("Best (l, n)")]
    assert len(pairs) == 10 and all(row["agrees"] for row in pairs), pairs
    assert not any("no known reason" in row["reason"] for row in paper["findings"])
    assert paper["intervals_covering"] >= 0.9 * paper["intervals"] > 0

    figures = {"mse-bits-theta-0.01", "mse-bits-theta-0.5", "mse-beta", "gain-iir", "gain-fr"}
    texts = ["0.03 at ε 0.1, 0.11 at ε 0.4", "14.3%", "19.3%", "0.906", "0.854"]
    texts += ["enhanced IIR at ε = 0.1 jumps at β = 0.55, where that formula goes from 3 bits to 2"]
    check_page(scratch / "paper", "The paper, recomputed", figures | {"tracking"}, texts)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for check in (check_run, check_sweep, check_paper):
            check(Path(scratch))


if __name__ == "__main__":
    main()
