"""The page in headless Chromium. Every test also fails on a console error or a request."""

import contextlib
import io

import numpy as np
import pypdf
import pytest
from PIL import Image, ImageColor

from sumo_mixed.report.replay.clip import INKS, LOOKS

PIXEL = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
CUT_OFF = """[...document.querySelectorAll('.scroll')]
    .filter(each => each.scrollWidth > each.clientWidth || each.scrollHeight > each.clientHeight)
    .map(each => each.ariaLabel)"""


@contextlib.contextmanager
def opened(browser, result, width=1200, **options):
    page = browser.new_page(viewport={"width": width, "height": 800}, **options)
    address, troubles = (result.folder / "report.html").as_uri(), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog.dismiss()))
    page.on("request", lambda request: request.url == address or troubles.append(request.url))
    page.goto(address)
    if options.get("java_script_enabled", True):
        page.wait_for_selector("body.ready .pane canvas[data-time]")
    yield page
    page.close()
    assert troubles == []


def view_of(canvas):
    return [float(word) for word in canvas.get_attribute("data-view").split()]


def on_canvas(canvas, x_m, y_m):
    (x, y, scale), box = view_of(canvas), canvas.bounding_box()
    return box["width"] / 2 + (x_m - x) * scale, box["height"] / 2 - (y_m - y) * scale


def test_the_replay_draws_what_sumo_had_and_plays_on_one_clock(browser, compared, plain):
    run, time_s = compared.runs["run"][0], 75
    is_cav = compared.trips(run).set_index("vehicle")["is_cav"]
    with opened(browser, compared) as page:
        left, right = page.locator(".pane canvas").all()
        page.locator("#scrub").fill(str(time_s))
        for _ in range(3):
            page.locator("#the-replay [data-zoom='2']").click()
        right.press("ArrowLeft")
        assert view_of(left) == view_of(right) and view_of(left)[0] < 300
        picture, box = Image.open(io.BytesIO(left.screenshot())).convert("RGB"), left.bounding_box()

        def ink_at(x_m, y_m):
            x, y = on_canvas(left, x_m, y_m)
            is_inside = 5 < x < box["width"] - 5 and 5 < y < box["height"] - 30
            return picture.getpixel((x, y)) if is_inside else None

        there, seen = plain["vehicle"].query(f"time_s == {time_s}"), set()
        for each in there.itertuples():
            look = "CAV" if is_cav[each.id] else "Human driver"
            look, length_m = ("Bus", 12) if each.id == "bus" else (look, 5)
            dx, dy = np.sin(np.radians(each.angle)), np.cos(np.radians(each.angle))
            for back_m, is_on in ((-0.7, False), (0.7, True), (length_m - 0.8, True)):
                if ink := ink_at(each.x - back_m * dx, each.y - back_m * dy):
                    assert (ink == ImageColor.getrgb(LOOKS[look])) == is_on, (each, back_m)
                    seen.add(look)
        assert len(seen) >= 2
        people = plain["person"].query(f"time_s == {time_s}")
        inks = set(map(ink_at, people["x"], people["y"])) - {None}
        assert inks == {ImageColor.getrgb(INKS["walker"])}
        assert page.locator(".count").first.inner_text() == str(len(there))

        lanes = {lane["name"]: lane["shape"] for lane in compared.geometry(run)["lanes"]}
        assert compared.signals(run).query(f"time_s <= {time_s}")["state"].iloc[-1] == "Grrr"
        assert ink_at(*lanes["S_1"][-2:]) == ImageColor.getrgb(INKS["stop"])

        page.locator("#pace").select_option("60")
        page.locator("#play").press("Enter")
        page.wait_for_selector("#clock:text-is('200 s')")
        page.wait_for_selector("#play:text-is('Play')")
        assert left.get_attribute("data-time") == right.get_attribute("data-time") == "200"
        delays = [f"{delay_s:.1f} s" for delay_s in compared.runs.query("seed == 1")["delay_s"]]
        assert page.locator(".delay").all_inner_texts() == delays
        fuel_kg = compared.trips(run)["fuel_g"].sum() / 1000
        assert page.locator(".fuel").first.inner_text() == f"{fuel_kg:.2f} kg"
        page.locator(".pane select").first.select_option("Max-pressure")
        page.wait_for_selector(f".pane:first-child .delay:text-is('{delays[1]}')")


def test_the_map_and_charts_show_the_stored_figures_and_names_stay_text(browser, compared):
    runs = compared.runs.query("method == 'none'")["run"]
    wests = [compared.approaches(run).set_index("approach").loc["W"] for run in runs]
    street = wests[0]["street"]
    with opened(browser, compared) as page:
        canvas = page.locator("#the-map canvas[data-view]")
        page.locator("#layer").select_option("Do-nothing")
        page.locator("#panel").evaluate("panel => panel.replaceChildren()")
        canvas.click(position=dict(zip("xy", on_canvas(canvas, 300, 300), strict=True)))
        assert "<img" in street and page.locator("#panel h3").inner_text() == street
        assert page.locator("img[src='x']").count() == 0
        cells = page.locator("#panel tr", has_text="High eastbound").locator("td").all_inner_texts()
        flow, ratio, delay_s, queue_m = (
            np.mean([west[name] for west in wests])
            for name in ("flow_veh_h", "volume_to_capacity", "delay_s", "queue_95_m")
        )
        assert 55 < delay_s <= 80 and ratio > 1  # the letter goes by delay alone
        assert cells[1:5] == [f"{flow:.0f}", f"{ratio:.2f}", f"{delay_s:.1f}", "E"]
        assert cells[5:] == [f"{queue_m:.0f}+"]
        page.locator("#panel .chart").press("ArrowRight")
        assert "Stage 2: northbound20.0" in page.locator("#panel .u-legend").text_content()

        link_s = np.mean([compared.links(run).set_index("edge").at["W", "delay_s"] for run in runs])
        page.locator("#the-map [data-zoom='2']").click()  # so that the lane fills a pixel
        x, y = on_canvas(canvas, 150, 298.4)
        canvas.hover(position={"x": x, "y": y})
        assert page.locator(".tip").inner_text() == f"{street} (W): {link_s:.1f} s"
        swatch = page.locator("#the-map .key i").nth(
            int(np.searchsorted([2, 5, 10, 20, 35, 55, 80], link_s))
        )
        ink = swatch.evaluate("swatch => swatch.style.backgroundColor")
        assert tuple(canvas.evaluate(PIXEL, [x, y])) == ImageColor.getrgb(ink)
        page.locator("#layer").select_option("Max-pressure")
        page.locator("#map-colour").select_option("change")
        assert "Change from Do-nothing" in page.locator("#the-map .key").inner_text()

        page.locator("#the-distribution-of-delay summary").click()
        chart = page.locator(".charts .chart").first
        chart.locator(".u-over").hover()
        at_s, share, _ = map(float, chart.locator(".u-value").all_inner_texts())
        delays_s = np.concatenate([compared.trips(run)["delay_s"] for run in runs])
        assert share == pytest.approx(100 * (delays_s <= at_s).mean(), abs=0.06)


def test_it_fits_a_phone_and_reads_without_a_script(browser, compared):
    with opened(browser, compared, 360) as page:
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        page.wait_for_selector("[aria-label='Approaches'].stacked")
        page.wait_for_timeout(200)
        assert page.evaluate(CUT_OFF) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("#panel .stacked").count() == 1
    with opened(browser, compared, java_script_enabled=False) as page:
        assert "the lowest delay" in page.locator(".lead").inner_text()
        page.locator("#approaches summary").click()
        assert page.locator("[aria-label='Approaches'] tr:has(td):visible").count() == 6
        assert page.locator("canvas:visible, button:visible").count() == 0


@pytest.mark.parametrize("width", [800, 1900])
def test_it_prints_whole_and_legible_on_a4_from_any_window(browser, compared, width):
    with opened(browser, compared, width) as page:
        pdf = pypdf.PdfReader(io.BytesIO(page.pdf(format="A4")))
        assert page.locator("details[open]").count() == 0
    sizes_pt = []

    def note(text, page_matrix, text_matrix, _font, size):
        sizes_pt.extend(
            [size * np.hypot(*text_matrix[:2]) * np.hypot(*page_matrix[:2])] * bool(text.strip())
        )

    text = " ".join(each.extract_text(visitor_text=note) for each in pdf.pages)
    assert min(sizes_pt) >= 8
    assert "Impossible" in text and "Stage 2" in text and "--" not in text and "Play" not in text
    assert compared.manifest["date"] in text


def test_it_says_what_each_method_and_term_is(browser, compared):
    with opened(browser, compared) as page:
        methods = page.locator("[aria-label='What was compared']").inner_text()
        assert "Max-pressure\tmax-pressure\tThe stage with the most vehicles" in methods
        terms = page.locator("dt").all_text_contents()
        assert {"CAV:", "Delay:", "V/C:", "Seed:"} <= set(terms) and len(set(terms)) == len(terms)
        assert "Headroom:" not in terms
        assert "CAV, driving as a human" in page.locator("#the-replay .key").inner_text()
        assert page.locator("#the-map canvas[data-streets]").count() == 1


def test_zooming_keeps_the_junction_in_view(browser, compared):
    with opened(browser, compared) as page:
        canvas = page.locator("#the-map canvas[data-view]")
        for _ in range(3):
            canvas.press("ArrowLeft")
        before, scale = on_canvas(canvas, 300, 300), view_of(canvas)[2]
        box, touch = canvas.bounding_box(), page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60)):
            x, y = box["x"] + before[0], box["y"] + before[1]
            points = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.wait_for_timeout(200)
        assert view_of(canvas)[2] == pytest.approx(3 * scale, rel=0.05)
        assert on_canvas(canvas, 300, 300) == pytest.approx(before, abs=3)
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.locator("#the-map [data-zoom='all']").click()
        for _ in range(5):
            canvas.press("+")
        assert view_of(canvas)[:2] == pytest.approx([300, 300], abs=10)
