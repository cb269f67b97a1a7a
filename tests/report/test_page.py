import shutil
from html import unescape

import pytest

from iisframe.problem import Details, Parameter
from report_samples import INF, conflict, diagnosis, problem, repair, reservoir, shortage

HOSTILE = "</script><script>document.title='x'</script><img src=x onerror=alert(1)>\"&$body<!--"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip(
        "playwright.sync_api", reason="needs a driver: pip install playwright"
    )
    path = next(
        filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None
    )
    if path is None:
        pytest.skip("needs a browser: install chromium")
    with api.sync_playwright() as driver:
        running = driver.chromium.launch(executable_path=path)
        yield running
        running.close()


@pytest.fixture
def show(browser):
    """Opens HTML, and fails the test on any request, dialogue or error."""
    page, events = browser.new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", events.append)
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))

    def open_page(html):
        page.set_content(html)
        return page

    yield open_page
    page.close()
    assert events == []


def hostile_diagnosis():
    about = Details(doc=HOSTILE, location=HOSTILE, parameters=(Parameter(HOSTILE, 1, HOSTILE),))
    rows = {HOSTILE: (1, {HOSTILE: 1}, INF)}
    model = problem(rows, {HOSTILE: (-INF, 0)}, title=HOSTILE, details={HOSTILE: about})
    return diagnosis(conflict(model, [1]), repair=repair(model, {HOSTILE: 0.5}), notes=(HOSTILE,))


def test_the_page_is_self_contained_and_escaped():
    html = hostile_diagnosis().to_html()
    assert html.isascii()
    assert "http" not in html.replace("http-equiv", "")
    assert "<img" not in html
    assert html.count("<script") == html.count("</script>") == 2


def test_the_notebook_form_is_one_sandboxed_frame():
    result = hostile_diagnosis()
    html = result._repr_html_()
    assert html.count("<") == 2
    assert 'sandbox="allow-scripts"' in html
    assert result.to_html() in unescape(html)


def test_the_page_has_summary_picture_proof_table_and_repair(show):
    model = shortage()
    page = show(
        diagnosis(conflict(model, [1]), repair=repair(model, {"demand[17]": 760})).to_html()
    )
    assert "short by 20" in page.inner_text(".contradiction")
    assert "from 780 to 760" in page.inner_text(".advice")
    assert "Proved in exact arithmetic" in page.inner_text(".summary")
    assert (page.locator(".node").count(), page.locator("svg path").count()) == (3, 2)
    assert page.locator("tbody tr").count() == 3
    page.locator(".node", has_text="make[gas,17]").click()
    assert page.locator("tbody td:first-child").all_inner_texts() == ["make[gas,17]", "demand[17]"]


def test_the_summary_shows_the_data_and_the_line(show):
    load = Details(location="plan.py:9", parameters=(Parameter("load[17]", 780, "MW"),))
    page = show(conflict(shortage(details={"demand[17]": load}), [1]).to_html())
    assert "Look at plan.py:9 (demand)." in page.inner_text(".summary")
    assert page.inner_text(".summary dt") == "load[17] = 780"
    assert page.locator(".node .note").first.text_content() == "\u2265 780"


def test_numbered_rows_are_drawn_in_runs(show):
    rows = {f"R{k}": (1, {f"C{k}": 1, f"C{k + 1}": -1}, INF) for k in range(64)}
    page = show(conflict(problem(rows)).to_html())
    assert page.locator(".node").count() == 32
    page.locator(".node", has_text="R4..R7").click()
    assert page.locator("tbody td:first-child").all_inner_texts() == ["R4", "R5", "R6", "R7"]


def test_names_appear_as_typed(show):
    page = show(hostile_diagnosis().to_html())
    assert page.title() == f"{HOSTILE}: infeasible"
    assert page.locator("tbody td").first.inner_text() == HOSTILE
    assert HOSTILE in page.inner_text("h1")


def test_two_thousand_members_stay_usable(show):
    page = show(reservoir(1000).to_html())
    assert page.locator(".node").count() == 3
    assert page.inner_text(".shown") == "2002 of 2002"
    assert page.locator("tbody tr").count() == 200
    page.click(".more")
    assert page.locator("tbody tr").count() == 400
    page.fill("input", "SPILL[987] bound")
    assert page.locator("tbody td:nth-child(3)").all_inner_texts() == ["spill[987] >= 0"]
    page.click(".reset")
    assert page.inner_text(".shown") == "2002 of 2002"


def test_a_folded_conflict_fills_its_table_when_opened(show):
    last = show(diagnosis(*[conflict(shortage(), [1])] * 2).to_html()).locator("details").last
    last.locator("summary").click()
    assert last.locator("tbody td").first.inner_text() == "demand[17]"


def test_reports_in_a_notebook_leave_it_and_each_other_alone(show):
    size = "getComputedStyle(document.querySelector('h1')).fontSize"
    before = show("<h1>Notebook</h1>").evaluate(size)
    page = show("<h1>Notebook</h1>" + reservoir(9)._repr_html_() + reservoir(8)._repr_html_())
    first, second = (page.frame_locator("iframe").nth(k) for k in (0, 1))
    first.locator("input").fill("storage")
    assert first.locator(".shown").inner_text() == "9 of 20"
    assert second.locator(".shown").inner_text() == "18 of 18"
    assert page.evaluate(size) == before
