import json
import shutil

import pytest
from playwright.sync_api import sync_playwright

HOSTILE = "<img src=x onerror=alert(1)><b>bold</b></script>"
NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def variant(run, folder, name, score, **options):
    shutil.copytree(run.folder, folder, ignore=shutil.ignore_patterns("wandb"))
    edit(folder / "config.json", lambda data: data["options"].update(options))
    edit(folder / "scheme.json", lambda data: data.update(name=name))
    edit(folder / "metrics.json", lambda data: data["benchmarks"]["schemes"]["smoke"].update(score=score))
    return folder


def test_the_page_in_a_browser(cli, need, smoke_run, tmp_path):
    chromium = need("chromium")
    seeds = [
        variant(smoke_run, tmp_path / f"s{k}", f"s{k}", score, seed=k, alpha0=10)
        for k, score in enumerate([0.9, 0.6, 0.7])
    ]
    odd = variant(smoke_run, tmp_path / "<i>odd", HOSTILE, 0.8, alpha0=20)
    assert cli("report", *seeds, odd, "--out", "page").code == 0

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=NO_NETWORK).new_page()
        trouble, requests = [], []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "page" / "index.html").as_uri())

        assert page.locator(".js-plotly-plot").count() == 6 + 8 + 1
        assert page.locator("#settings tr").all_inner_texts()[1].split() == ["alpha0", "10", "20"]
        benchmarks = page.inner_text("#benchmarks")
        assert "0.700 (0.600 to 0.900)" in benchmarks and "wide-koren" in benchmarks and HOSTILE in benchmarks
        assert page.locator("body img, table b, table i").count() == 0

        sod = page.locator("figure", has=page.get_by_text("sod", exact=True)).locator(".chart")
        assert HOSTILE in sod.locator(".legendtext").all_text_contents()
        sod.scroll_into_view_if_needed()
        box = sod.locator(".nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 20)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 150, steps=5)
        page.mouse.up()
        assert sod.evaluate("chart => chart.layout.xaxis.range") == pytest.approx([0.4, 0.7], abs=0.05)
        assert not trouble and len(requests) == 1
