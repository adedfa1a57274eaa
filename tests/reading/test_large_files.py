"""Skipping lines must change nothing: not a figure, a note, an error or a line's number."""

import random
import warnings

import pytest

import epiteach as et
from epiteach.data import sieve

PLACES = ["North", "South", '"East"', '"Isles, The"', " West", "\ufeffSouth", "No\0rth", ""]
ODD_LINES = [
    "",
    "Total,South,f,9,",
    "2020-13-45,South,f,9,",
    "2020-03-02,South,f",
    "2020-03-02,South,f,1,234,x",
    "2020-03-02,South,f,9,,",
    '2020-03-02,South,f,9,5" of snow',
    '2020-03-02,South,f,9,5" of snow, 2" of rain',
    '2020-03-02,South,f,9,"two\nlines"',
    '2020-03-02,South,f,9,"see\nabove,North,f,x,so"on"',
    '2020-03-02,South,f,9,"never closed',
]


def messy_table(chance):
    days, places = range(1, chance.randint(3, 9)), ["North", *chance.sample(PLACES[1:], 4)]
    rows = [(day, place, sex) for day in days for place in places for sex in "fm"]
    chance.choice([list.sort, chance.shuffle, lambda rows: rows.sort(key=lambda row: row[1])])(rows)
    lines = [f"2020-03-0{day},{place},{sex},{chance.randint(0, 99)}," for day, place, sex in rows]
    for odd in chance.sample(ODD_LINES, chance.randint(0, 2)):
        lines.insert(chance.randrange(len(lines) + 1), odd)
    text = "\n".join(["date,place,sex,new_cases,note", *lines]) + chance.choice(["", "\n"])
    return text.replace("\n", chance.choice(["\n", "\r\n", "\r"])).replace(",", chance.choice(",;"))


def outcome(path, region):
    with warnings.catch_warnings(action="ignore"):
        try:
            series = et.read_series(path, "new_cases", region, where={"sex": "f"})
        except ValueError as error:
            return str(error)
    return str(series.to_dict()), series.attrs


@pytest.mark.parametrize("seed", range(60))
def test_a_messy_file_reads_as_it_would_line_by_line(seed, tmp_path, monkeypatch):
    chance, path = random.Random(seed), tmp_path / "places.csv"
    path.write_bytes(messy_table(chance).encode())
    region = chance.choice(["North", "North", "Nroth"])
    monkeypatch.setattr(sieve, "BLOCK", chance.choice([300, 700, 10_000]))
    monkeypatch.setattr(sieve, "LEAP", chance.choice([1, 3, 1000]))
    sieved = outcome(path, region)
    monkeypatch.setattr(sieve.Sieve, "pass_over", lambda *_: None)
    assert sieved == outcome(path, region)


@pytest.mark.parametrize("town", ["Town {}", '"Town {}"', '"Town, {}"'])
def test_lines_are_skipped_and_still_counted(town, tmp_path, monkeypatch):
    lines = [f"2020-03-{day:02},{town.format(n)},1" for day in range(1, 31) for n in range(100)]
    path = tmp_path / "towns.csv"
    path.write_text("\n".join(["date,town,new_cases", *lines, "2020-03-30,Town 9,1,234"]))
    read, pass_over = [], sieve.Sieve.pass_over
    monkeypatch.setattr(
        sieve.Sieve, "pass_over", lambda self, line: (read.append(line), pass_over(self, line))
    )
    with pytest.raises(ValueError, match="Line 3002 has 4 cells"):
        et.read_series(path, "new_cases", "Town 7")
    assert len(read) < 200
