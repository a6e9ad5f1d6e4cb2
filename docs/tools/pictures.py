"""Makes docs/pictures: runs each page's examples, and photographs the dashboard in Chromium.

A picture with a title, as in ![…](pictures/a.png "?tab=data"), shows the dashboard at that link.
Any other is saved by an example on its page. Arguments pick pictures by their names.
"""

import contextlib
import doctest
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS, PORT = Path(__file__).resolve().parents[1], 5199
PICTURE = re.compile(r'pictures/([\w-]+\.png)(?: "(\?.*?)")?\)')


def store(source, name, width):
    """With few colours, so that the file stays small."""
    image = Image.open(source).convert("RGB")
    image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
    image.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / "pictures" / name, optimize=True)


def run_examples(text):
    names = {}
    for kind, code in re.findall(r"```(python|pycon)\n(.*?)```", text, re.DOTALL):
        exec(code if kind == "python" else doctest.script_from_examples(code), names)


@contextlib.contextmanager
def dashboard():
    command = [Path(sys.executable).with_name("subdiffusion"), "serve", "--port", str(PORT)]
    server = subprocess.Popen(command)
    try:
        for _ in range(120):
            with contextlib.suppress(OSError):
                urllib.request.urlopen(f"http://localhost:{PORT}").close()
                break
            time.sleep(1)
        with sync_playwright() as playwright:
            yield playwright.chromium.launch(executable_path=shutil.which("chromium"))
    finally:
        server.kill()


def main(wanted):
    links = {}
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md"), *DOCS.glob("guides/*.md")]:
        text = page.read_text(encoding="utf-8")
        found = {n: link for n, link in PICTURE.findall(text) if not wanted or n[:-4] in wanted}
        links |= {name: link for name, link in found.items() if link}
        if saved := [name for name, link in found.items() if not link]:
            run_examples(text)
            for name in saved:
                store(name, name, 640)
    with dashboard() if links else contextlib.nullcontext() as browser:
        for name, link in links.items():
            tab = browser.new_page(viewport={"width": 1280, "height": 720})
            tab.goto(f"http://localhost:{PORT}/{link}")
            tab.locator("canvas").first.wait_for(timeout=120_000)
            tab.wait_for_timeout(5000)  # for the results that follow the first
            tab.screenshot(path=name)
            store(name, name, 1280)
            tab.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(sys.argv[1:])
