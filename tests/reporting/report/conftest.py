import json
import shutil

import pytest

from tests.reporting.report.pages import MARKUP
from tests.support import SMALL_CITY, simulate, write_trace

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """All RSUs serve, with classes, short queues, cancellation and unreliable servers."""
    settings = SMALL_CITY | {
        "name": "busy",
        "repeats": 3,
        "output.detail_repeats": 2,
        "rsus": {"count": 4, "serving": "all", "radius_m": 230},
        "tasks.count": 800,
        "tasks.classes": [
            {"name": "light", "weight": 2},
            {"name": "heavy", "megacycles": 1200, "deadline_s": [0.6, 2]},
        ],
        "servers": {"queue": "fifo", "queue_limit": 1, "unreliable": {"share": 0.3}},
        "cancellation.enabled": True,
    }
    return simulate(tmp_path_factory.mktemp("busy"), settings, "oracle", "date-v", "random")


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    settings = SMALL_CITY | {"repeats": 2, "tasks.count": 60}
    over = {"feedback": ["delayed", "immediate"], "tasks.budget": [3, 1, 2]}
    return simulate(tmp_path_factory.mktemp("grid"), settings, "date-v", "random", over=over)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Markup in every name that a user can choose, and names that JavaScript's objects treat specially."""
    folder = tmp_path_factory.mktemp("hostile")
    quoted = MARKUP.replace('"', '""')
    names = [*(f'"{quoted}{number}"' for number in range(3)), "__proto__"]
    trace = write_trace(folder, {name: [(0, 20 * i, 0), (500, 20 * i, 90)] for i, name in enumerate(names)})
    trace["trace"]["path"] = trace["trace"]["path"].rename(folder / "<img src=x onerror=alert(1)>.csv")
    settings = trace | {
        "name": f"name{MARKUP}",
        "rsus.at": [[0, 0]],
        "tasks.count": 40,
        "tasks.classes": [{"name": "first"}, {"name": f"class{MARKUP}"}],
    }
    policies = [{"use": "date-v", "label": f"label{MARKUP}"}, {"use": "random", "label": "__proto__"}]
    return simulate(folder, settings, *policies, over={"tasks.classes.0.name": [f"swept{MARKUP}", "constructor"]})


@pytest.fixture
def copy_of(tmp_path):
    """Copies a result folder, and changes the record of each unit with `change`."""

    def copy(results, change=lambda unit: unit):
        folder = shutil.copytree(results.folder, tmp_path / "copy")
        for file in (folder / "units").iterdir():
            if changed := change(json.loads(file.read_text())):
                file.write_text(json.dumps(changed))
            else:
                file.unlink()
        return type(results)(folder)

    return copy


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.fail("the browser tests need chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """Opens a page. The test fails if that logs, throws, opens a dialog or requests anything."""
    context, problems = chromium.new_context(offline=True), []

    def open_page(page, width=1280):
        tab, address = context.new_page(), page.path.as_uri()
        tab.problems = problems
        tab.set_viewport_size({"width": width, "height": 1000})
        tab.on("console", lambda message: problems.append(message.text))
        tab.on("pageerror", lambda error: problems.append(error.stack))
        tab.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda request: request.url == address or problems.append(request.url))
        tab.goto(address)
        tab.locator("#learning .chart svg").first.wait_for()
        return tab

    yield open_page
    context.close()
    assert problems == []
