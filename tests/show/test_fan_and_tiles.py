import numpy as np
import pandas as pd
import pytest

import epiteach as et

DRAWS = pd.DataFrame([np.arange(101), 2 * np.arange(101)], pd.date_range("2020-03-01", periods=2))


def test_each_band_of_a_fan_holds_its_share_of_the_runs():
    ax = et.show.fan(DRAWS, [0.5, 0.9, 1], data=DRAWS[0].rename("seen"))
    edges = [np.unique(band.get_paths()[0].vertices[:, 1].round(6)) for band in ax.collections]
    assert [x.tolist() for x in edges] == [[25, 50, 75, 150], [5, 10, 95, 190], [0, 100, 200]]
    assert ax.get_lines()[0].get_ydata().tolist() == [50, 100]
    assert [text.get_text() for text in ax.texts] == ["seen ●", "median", "50%", "90%", "all"]


@pytest.mark.parametrize(
    ("draws", "shares", "message"),
    [(DRAWS, [95], "0.95 for 95%"), (DRAWS, [], "shares"), (DRAWS[0], [0.5], "a DataFrame")],
)
def test_a_bad_fan_is_named(draws, shares, message):
    with pytest.raises(ValueError, match=message):
        et.show.fan(draws, shares)


def test_every_region_has_a_tile_of_its_own_coloured_in_order():
    people = et.data.load("regions")["population"]
    tiles = {tile.get_gid(): tile for tile in et.show.tile_map(people, log=True).patches}
    assert set(tiles) == set(people.index) - {"ES"}
    boxes = [tile.get_bbox() for tile in tiles.values()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    blues = [tiles[code].get_facecolor()[2] for code in people.drop("ES").sort_values().index]
    assert blues == sorted(blues, reverse=True) and blues[0] > blues[-1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"md": 1}, "Did you mean 'MD'"),
        ({"MD": 0}, "MD has 0"),
        ({"MD": np.inf}, "MD has inf"),
        ({"ES": 1}, "at least one region"),
        ([1, 2], "keyed by region"),
    ],
)
def test_a_bad_map_is_named(values, message):
    with pytest.raises(ValueError, match=message):
        et.show.tile_map(values, log=True)
