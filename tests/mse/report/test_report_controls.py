"""The report's controls and layout, in a browser."""

import math

import numpy as np
from browser import go, traces
from studies_to_show import mixed, weighted

import mse


def test_every_menu_changes_its_view_and_the_address_brings_it_back(report):
    tab = report(weighted, explain=True, step=7)
    menus = tab.page.eval_on_selector_all("select", "(all) => all.map((menu) => menu.id)")
    assert len(menus) > 15
    assert max(tab.page.eval_on_selector_all("select", "(all) => all.map((m) => m.length)")) < 16
    # The scenario comes last, as it leaves the figures over time nothing to choose among.
    for menu in sorted(menus, key="pick-scenario".__eq__):
        control, view = tab.page.locator(f"#{menu}"), tab.page.locator(f"section:has(#{menu})")
        view = view if view.count() else tab.page.locator("main")
        before = fingerprint(view)
        place, count = control.evaluate("(menu) => [menu.selectedIndex, menu.length]")
        control.select_option(index=place + 1 if place + 1 < count else place - 1)
        tab.settle()
        assert fingerprint(view) != before, menu
    for control in ("#all-scores", "#rule-0", "#sort-mean_catch", "#lang-es"):
        tab.page.click(control)
    tab.settle()
    left = fingerprint(tab.page.locator("main"))
    tab.page.reload()
    tab.settle()
    assert fingerprint(tab.page.locator("main")) == left
    tab.page.click("#own-reset")
    assert set(tab.page.url.split("#")[1].split("&")) == {
        "lang=es",
        "explain=true",
        "technical=true",
    }


def fingerprint(view):
    return view.evaluate("""(root) => root.innerText + JSON.stringify(
        [...root.querySelectorAll(".js-plotly-plot")].map((plot) => plot.data.map((t) => t.y)))""")


def test_the_keyboard_works_the_controls_and_keeps_its_place(report):
    tab = report(weighted)
    keyboard = tab.page.keyboard

    def press(selector, key):
        tab.page.focus(selector)
        keyboard.press(key)
        tab.settle()
        assert tab.page.evaluate("document.activeElement.id") == selector[1:]

    def names():
        return tab.page.locator("#table tbody .rule").all_inner_texts()

    press("#goal-0", "ArrowUp")
    assert "at most 21%" in tab.page.inner_text(".terms")
    order = (
        mse.Comparison(weighted()).scores("mean_catch").sort_values("value")["procedure"].tolist()
    )
    press("#sort-mean_catch", "Enter")
    assert names() == order[::-1]
    press("#sort-mean_catch", "Space")
    assert names() == order
    colour = traces(tab, "risk")[2]["line"]["color"]
    press("#rule-0", "Space")
    assert "low" not in names()
    assert traces(tab, "risk")[1]["line"]["color"] == colour
    press("#rules-none", "Enter")
    assert tab.page.inner_text(".headline") == "Pick at least one rule."
    press("#rules-all", "Enter")
    tab.page.focus("#go-tradeoff")
    keyboard.press("Enter")
    assert tab.page.evaluate("document.activeElement.textContent") == "Catch against risk"


def test_a_damaged_address_or_no_weight_leaves_a_page_that_says_so(report):
    tab = report(
        weighted,
        period=[1990, 2050],
        weights="[1,",
        risk="mean_catch",
        accept=7,
        x="?",
        goals=[None],
    )
    assert "2020\u20132025" in tab.page.inner_text(".terms")
    assert "at most 20%" in tab.page.inner_text(".terms")
    go(tab, weights=[0, 1, 0, 0])
    assert tab.page.inner_text(".headline") == "Give at least one scenario some weight."
    assert tab.page.locator("#tradeoff").is_hidden()


def test_among_many_marks_no_line_runs_through_another_name(report):
    names = report(weighted).page.evaluate("""async () => {
        const [{ labelled }, { study }] = await Promise.all(
            ["labels", "data"].map((name) => import(`report/${name}`)));
        const place = document.createElement("div");
        place.style.cssText = "width: 700px; height: 400px";
        document.body.append(place);
        const points = Array.from({ length: 30 }, (_, i) =>
            ({ rule: study.procedures[2], x: (i * i) % 7 / 30, y: i / 30 }));
        const { annotations, margin: m } = labelled(place, points, [-0.1, 1], [0, 1], 0);
        place.remove();
        return annotations.map(({ x, y, ax, ay }) =>
            [(700 - m.l - m.r) * x / 1.1, -(400 - m.t - m.b) * y, ax, ay]);
    }""")
    marks, offsets = np.hsplit(np.array(names), 2)
    assert len(marks) > 10
    lines = marks + np.linspace(0, 1, 50)[:, None, None] * offsets
    through = (abs(lines[:, :, None] - (marks + offsets)) < (15, 6)).all(axis=3).any(axis=0)
    assert (through == np.eye(len(marks))).all()


def test_it_fits_a_phone_and_paper(report):
    tab = report(mixed, lang="es")
    tab.page.set_viewport_size({"width": 390, "height": 800})
    tab.page.wait_for_function(
        "() => document.querySelector('#tradeoff .main-svg')?.clientWidth < 390"
    )
    tab.settle()
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 390
    tab.page.set_viewport_size({"width": 1400, "height": 900})
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    widths = tab.page.eval_on_selector_all(
        ".main-svg, table", "(all) => all.map((e) => e.clientWidth)"
    )
    tab.page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert max(widths) <= math.ceil(180 / 25.4 * 96)
