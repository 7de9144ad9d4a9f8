"""Takes the screenshots in this folder from a running demo: python docs/screenshots/take.py

It needs the `dev` extra, Chromium, and a Devanagari font such as Debian's fonts-noto-core.
"""

import io
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from headrace_server.embedded.ports import free_port

FOLDER = Path(__file__).parent
PHONE = (360, 760)


@contextmanager
def demo() -> Iterator[str]:
    """The demo's URL, once Galkot's rack is blocked."""
    port = free_port()
    with tempfile.TemporaryDirectory() as data:
        command = [
            sys.executable,
            "-m",
            "headrace_cli",
            "demo",
            "--no-browser",
            "--port",
            str(port),
        ]
        process = subprocess.Popen([*command, "--data-dir", data, "--fault", "galkot:rack_blocked"])
        try:
            url = f"http://127.0.0.1:{port}"
            wait_for_alarm(url)
            yield url
        finally:
            process.terminate()
            process.wait()


def wait_for_alarm(url: str) -> None:
    for _ in range(120):
        with suppress(httpx.TransportError):
            if httpx.get(f"{url}/api/v1/alarms").json()["items"]:
                return
        time.sleep(1)
    sys.exit("The demo raised no alarm within two minutes.")


def shot(browser: Browser, url: str, size: tuple[int, int], language: str = "en") -> Image.Image:
    page = browser.new_page(viewport={"width": size[0], "height": size[1]}, locale=language)
    page.goto(url)
    if page.locator("#trends").count():
        page.wait_for_selector("#trends canvas")
    taken = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    page.close()
    return taken


def side_by_side(images: list[Image.Image], gap: int = 24) -> Image.Image:
    width, height = images[0].size
    sheet = Image.new("RGB", (len(images) * (width + gap) - gap, height), "white")
    for place, image in enumerate(images):
        sheet.paste(image, (place * (width + gap), 0))
    return sheet


def save(image: Image.Image, name: str) -> None:
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(FOLDER / name, optimize=True)


def main() -> None:
    with demo() as url, sync_playwright() as playwright:
        time.sleep(60)  # for the fault to show on the hour's trend
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        plant = f"{url}/plants/galkot"
        save(shot(browser, plant, (1280, 1150)), "plant.png")
        save(shot(browser, url, (1280, 520)), "fleet.png")
        phones = [(url, "en"), (plant, "en"), (plant, "ne")]
        save(side_by_side([shot(browser, at, PHONE, tongue) for at, tongue in phones]), "phone.png")


if __name__ == "__main__":
    main()
