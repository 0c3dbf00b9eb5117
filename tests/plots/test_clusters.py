import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageColor
from scipy.spatial import KDTree

from kmeansd.plots import plot_clusters
from kmeansd.plots.colors import PALETTE, styles_for
from tests.plots.results import blobs, fitted, texts


def plot(rows, column_count, k, columns=None, **options):
    columns = columns or [f"column {i}" for i in range(column_count)]
    points, labels, centers = blobs(rows, column_count, k)
    return plot_clusters(points, labels, *fitted(centers, labels, columns), **options)


@pytest.mark.slow
@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("column_count", "k", "axis_name"),
    [(1, 2, "column 0"), (1, 100, "column 0"), (2, 100, "column 1"), (64, 2, "PC 2 (")],
)
def test_the_title_and_axes_say_what_is_shown(column_count, k, axis_name, compact):
    shown = texts(plot(1000, column_count, k, compact=compact))
    assert f"{k} clusters in 1,000 rows" in shown
    assert any(text.startswith(axis_name) for text in shown)


def test_a_png_shows_each_clusters_colour_and_no_other():
    image = Image.open(io.BytesIO(plot(300, 2, 3, image_format="png"))).convert("RGB")
    present = {color for _, color in image.getcolors(1 << 24)}
    assert [ImageColor.getrgb(color) in present for color in PALETTE[:4]] == [True] * 3 + [False]


@pytest.mark.parametrize("name", ["<script>alert(1)</script> &amp;", r"$\frac{ US$", "$x^2$ 高さ"])
def test_names_are_plain_text(name):
    assert name in texts(plot(20, 2, 2, columns=[name, "y"]))
    assert plot(20, 2, 2, columns=[name, "y"], image_format="png").startswith(b"\x89PNG")


@pytest.mark.parametrize("rows", [100, 3000])
def test_an_svg_needs_no_inline_style(rows):
    svg = plot(rows, 2, 2)
    assert b"style=" not in svg
    assert b"<style" not in svg
    assert f'fill="{PALETTE[1]}"'.encode() in svg


def test_control_characters_and_endless_names_do_not_break_the_picture():
    shown = texts(plot(20, 2, 2, columns=["a\x00\x1b\nb\ud800\uffff", "y" * 10_000]))
    assert "a b" in shown
    assert "y" * 59 + "…" in shown


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("column_count", [1, 2, 3])
@pytest.mark.parametrize("values", [[7.0], [0.0, 0.0], [-1e100, 1e100], [1e-300, 2e-300]])
def test_degenerate_data_is_drawn(values, column_count):
    points = np.repeat(np.array(values)[:, None], column_count, axis=1)
    labels = np.zeros(len(values), np.int32)
    svg = plot_clusters(points, labels, *fitted(points[:1], labels, "xyz"[:column_count]))
    assert any(text.startswith("1 cluster in") for text in texts(svg))
    assert not any("nan" in text for text in texts(svg))


@pytest.mark.slow
@pytest.mark.parametrize("image_format", ["svg", "png"])
def test_threads_that_draw_at_once_get_the_same_bytes(image_format):
    with ThreadPoolExecutor(3) as pool:
        images = set(pool.map(lambda _: plot(3000, 3, 4, image_format=image_format), range(3)))
    assert len(images) == 1


def test_a_million_rows_make_a_small_file_that_says_it_is_a_sample():
    svg = plot(1_000_000, 2, 5)
    assert len(svg) < 1_000_000
    assert "A sample of 20,000 rows" in " ".join(texts(svg))
    assert "0: 200,000 rows" in texts(svg)


def test_neighbouring_clusters_differ_in_colour():
    grid = np.array([(x, y) for x in range(10) for y in range(10)], dtype=float)
    styles = styles_for(grid)
    assert all(styles[a] != styles[b] for a, b in KDTree(grid).query_pairs(1.5))


def test_importing_the_package_does_not_load_matplotlib():
    check = "import sys, kmeansd.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
