import numpy as np
import pytest

from opt_model.readers import read_table

CURVE = ["elevation", "volume"]


@pytest.mark.parametrize(
    "text",
    [
        "elevation,storage¦100,0¦101.5,20¦103,1500.5",
        "100,0¦101.5,20¦103,1500.5",
        "x y¦100 0¦101.5 20¦103 1500.5",
        "Höhe;Inhalt¦100;0¦101,5;20¦103;1.500,5",
        "100,0;0,0¦101,5;20,0¦103,0;1500,5",
        "storage,level¦0,100¦20,101.5¦1500.5,103",
        "level,storage¦103,1500.5¦101.5,20¦100,0",
        "Lake,2019¦Surveyed,2019-05-01¦Elevation,Area,Storage¦m,ha,1000 m3¦"
        "100,1,0¦101.5,2,20000¦103,3,1500500¦Max,3,1500500",
        ",a,b¦0,100,0¦1,101.5,20¦2,103,1500.5",
        "level,storage,remark¦100,0,bottom¦101.5,20,¦103,1500.5,crest¦1) From the 2019 survey",
        "level,storage,spill¦100,0,0¦101.5,20,0¦103,1500.5,4¦104,,9",
    ],
)
def test_ordinary_tables(write, text):
    table = read_table(write(text), quantities=CURVE)
    assert table.values == pytest.approx(np.array([[100, 0], [101.5, 20], [103, 1500.5]]))


def test_lines_follow_their_rows(write):
    assert read_table(write("Title¦level,storage¦¦103,9¦101,5¦100,0"), quantities=CURVE).lines == (6, 5, 4)


def test_columns_and_units(write):
    table = read_table(
        write("a,b,c¦10,7,1¦20,8,2"), quantities=CURVE, columns=["A", 3], units=["ft", "acre-ft"]
    )
    assert table.values[1] == pytest.approx([6.096, 2 * 1233.48183754752e-6])
    titled = read_table(write("Elevations in feet, storage in acre-feet¦10,1¦20,2"), quantities=CURVE)
    assert np.array_equal(titled.values, table.values)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("a,b,c¦1,2,3¦2,3,4", {}, "`columns`"),
        ("level,flow¦1,2¦2,3", {}, "`columns`"),
        ("elev_ft,stor¦1,2¦2,3", {"units": ["m", "hm3"]}, "in ft ('elev_ft'), but `units` says m"),
        ("elev_ft,q_cfs¦1,2¦2,3", {"columns": [1, 2]}, "holds a flow"),
        ("level,storage (100 m3)¦1,2¦2,3", {}, "not one that opt-model knows"),
        ("level,storage¦1,0¦2,¦3,5", {}, "line 3, column 'storage': This cell is empty"),
        ("level,storage¦1,0¦2,4¦3,", {}, "line 4"),
        ('level,storage¦1,0¦2,4¦"3,5', {}, "line 4: A quotation mark"),
        ("level,storage¦1,0¦2,4¦#REF!,#REF!", {}, "line 4"),
        ("level,storage¦1,0¦#REF!,#REF!¦2,4", {}, "line 3"),
        ("level,storage¦1,0¦2,4¦3", {}, "line 4"),
        ("level,storage¦,0¦2,4¦3,5", {}, "line 2"),
        ("level,storage¦l,0¦2,4¦3,5", {}, "line 2"),
        ("level,storage¦1,0¦2,4¦3o,5", {}, "line 4"),
        ("level,storage¦1,0¦2,-999¦3,5", {}, "'-999' marks a missing value"),
        ("level,storage¦1,0¦2,1,500¦3,2,500", {}, "has more cells"),
        ("level,storage¦1,0¦2,4¦level,flow¦3,5", {}, "second table"),
        ("level,storage¦1,0¦2,4", {"units": ["m"]}, "must list 2"),
    ],
)
def test_faults(write, refusal, text, keys, words):
    assert words in refusal(read_table, write(text), quantities=CURVE, **keys)


def test_likely_unit_mistakes(write):
    assert "in ft" in read_table(write("5524,0¦5525,17"), quantities=CURVE).warnings[0]
    assert "m3 or acre-ft" in read_table(write("100,1e6¦101,3e6"), quantities=CURVE).warnings[0]
    assert (
        "beside one in ft" in read_table(write("elev_ft,storage¦100,0¦101,17"), quantities=CURVE).warnings[0]
    )
