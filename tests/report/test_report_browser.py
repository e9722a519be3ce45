import pytest


@pytest.fixture
def tab(browser, priced_report):
    """The report, which must log nothing and ask for no other file while a test uses it."""
    tab, events = browser.new_page(offline=True), []
    for event in ("console", "pageerror"):
        tab.on(event, lambda message: events.append(str(message)))
    tab.on("request", lambda request: events.append(request.url))
    tab.goto(priced_report.as_uri())
    yield tab
    tab.close()
    assert events == [priced_report.as_uri()]


def sorted_by(tab, heading):
    tab.locator("#models-table").get_by_role("button", name=heading).first.click()
    return tab.locator("#models-table td:first-child").all_inner_texts()


def test_the_table_of_models_sorts(tab, saved_study):
    table = saved_study.table.set_index("model")
    assert sorted_by(tab, "Model") == sorted(table.index)
    assert table.loc[sorted_by(tab, "TVaR 99%"), "tvar_0.99"].is_monotonic_increasing
    assert table.loc[sorted_by(tab, "TVaR 99%"), "tvar_0.99"].is_monotonic_decreasing
    assert sorted_by(tab, "Tail index")[-1] == "lognormal"  # Its index is infinite.
    assert tab.locator("th[aria-sort]").all_inner_texts() == ["Tail index"]


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_the_screen_and_every_picture_shows(tab, width):
    tab.set_viewport_size({"width": width, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    widths = tab.evaluate("[...document.images].map(image => image.naturalWidth && image.width)")
    assert len(widths) >= 15
    assert min(widths) > 300


def test_no_table_is_cut_short_in_print(tab):
    tab.set_viewport_size({"width": 688, "height": 1000})  # A4, less the margins.
    tab.emulate_media(media="print")
    spills = "box => box.scrollWidth - box.clientWidth + box.scrollHeight - box.clientHeight"
    assert tab.evaluate(f"Math.max(...[...document.querySelectorAll('.scroll')].map({spills}))") <= 1


def test_the_reserve_and_the_prices_are_shown(tab):
    assert (tab.locator("#reserve img").count(), tab.locator("#price img").count()) == (2, 2)
    assert tab.locator("#price td").first.inner_text() == "<b>first</b> $"


def test_intervals_are_aligned_as_numbers_are(tab):
    heads = tab.locator("th", has_text="90% interval")
    sides = """heads => heads.flatMap(head => [...head.closest('table').rows].map(
        row => getComputedStyle(row.cells[head.cellIndex]).textAlign))"""
    assert heads.count() == 5
    assert set(heads.evaluate_all(sides)) == {"right"}
