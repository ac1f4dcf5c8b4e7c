from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models import InputError, parse_site, predict
from models.display import Display
from models.site import GRADES, SPECIES, parse_event
from models.units import parse_quantity
from tests.support.sites import START, site, stack, tables


# By hand, from 1 in = 25.4 mm and 1 lbf = 4.448222 N.
@pytest.mark.parametrize(
    ("text", "kind", "inside"),
    [
        ("265 mm", "length", 265),
        ("8-3/4 in", "length", 222.25),
        ("6 7/8 in", "length", 174.625),
        ("10'-4\"", "length", 3149.6),
        ("10 ft 4 1/2 in", "length", 3162.3),
        ("8¾”", "length", 222.25),
        ("-1/16 in", "length", -1.5875),
        ("3,3 M", "length", 3300),
        ("45 kip", "force", 200_170),
        ("2 KN", "force", 2000),
        ("40 psf", "stress", 0.00191521),
        ("1.6e6 psi", "stress", 11_031.6),
        ("1,600,000 psi", "stress", 11_031.6),
        ("12 N/mm²", "stress", 12),
        ("415 ft2", "area", 38_554_762),
        ("24 m^2", "area", 24e6),
        ("68 °F", "temperature", 20),
        ("1.5e-10 m2/s", "diffusivity", 12.96),
    ],
)
def test_quantities_as_engineers_type_them(text, kind, inside):
    assert parse_quantity(text, kind) == approx(inside, rel=1e-5)


@pytest.mark.parametrize(("mm", "shown"), [(4.7625, "3/16 in"), (31.75, "1-1/4 in"), (25.4, "1 in"), (3, "0.118 in")])
def test_us_shims_read_as_fractions(mm, shown):
    assert Display(True, None).plate(mm) == shown


def with_value(path, value):
    described = tables(
        sensors=[{"id": "pin", "kind": "moisture", "stack": "A", "level": "L1"}],
        joints=[
            {
                "id": "j",
                "trade": "facade",
                "stack": "A",
                "to": "L2",
                "installed": "enclosed",
                "closing": "5 mm",
                "opening": "5 mm",
            }
        ],
    )
    node, (*steps, last) = described, [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        node = node[step]
    node[last] = value
    return described


STOREY = tables()["stacks"][0]["storeys"][0]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("stacks.0.storeys.0.width", 250, ['stacks "A"', "width", "has no unit"]),
        ("stacks.0.storeys.0.width", "250 kN", ["unit of force", "needs length"]),
        ("stacks.0.storeys.0.width", "1,250 mm", ["thousands or decimals"]),
        ("stacks.0.storeys.0.widht", "250 mm", ['unknown key "widht"', '"width"']),
        ("stacks.0.storeys.0.material", "gluelam", ['Did you mean "glulam"']),
        ("stacks.0.storeys.0.levels", "L1..L2", ["no storey covers L3"]),
        ("stacks.0.storeys.0.levels", "L3..L1", ["runs downward"]),
        ("stacks.0.storeys", [STOREY, STOREY | {"levels": "L2"}], ["overlap at L2"]),
        ("stacks.0.storeys.0.bearing", [{"material": "steel", "depth": "20 mm"}], ["timber is needed"]),
        ("stacks.0.reference", "A", ["circle"]),
        ("stacks.0.built", "cast", ['unknown milestone "cast"']),
        ("materials.glulam.modulus", "12000 psi", ["glulam", "outside the plausible"]),
        ("materials.concrete.strength", "35 GPa", ["outside the plausible"]),
        ("materials.glulam.kdef", 0.6, None),
        ("materials.glulam.creep_factor", 0.5, ["includes the elastic part"]),
        ("moisture.installed", 0.14, ["in percent"]),
        ("levels.1.dates.erected", START - timedelta(1), ["L2 is erected", "before L1"]),
        ("levels.1.dates.enclosed", START, ["enclosed is before erected"]),
        ("levels.1.dates.erected", "03/04/2025", ["year first"]),
        ("levels.1.name", "L1", ["stands 2 times"]),
        ("loads.0.pressure", "1 kPa", ["exactly one of"]),
        ("loads.0.removed", START, ["removed before"]),
        ("site.timezone", "America/Vancuver", ["America/Vancouver"]),
        ("site.id", "a/b", ["topic"]),
        ("sensors.0.depth", "300 mm", ["deeper than the member"]),
        ("sensors.0.unit", "mm", ["does not measure"]),
        ("joints.0.from", "L3", ["below to"]),
        ("joints.0.installed", START, ["before L2 is built"]),
        ("priors", {"crep": {"spread": 0.1}}, ['"creep"']),
        ("format", 2, ["Upgrade"]),
    ],
)
def test_errors_name_the_place_and_the_fix(path, value, words):
    if words is None:
        assert parse_site(with_value(path, value)).materials["glulam"].final_creep == value
        return
    with pytest.raises(InputError) as refusal:
        parse_site(with_value(path, value))
    assert all(word in str(refusal.value) for word in words), refusal.value


def paths(node, path=""):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else []
    for key, child in children:
        yield f"{path}{key}"
        yield from paths(child, f"{path}{key}.")


JUNK = [
    None,
    True,
    -1,
    1e308,
    float("nan"),
    "",
    "x",
    "0 mm",
    "1e999 mm",
    "1/0 in",
    [],
    [[]],
    {},
    {"a": 1},
    date(1, 1, 1),
    "L1..",
    "\0",
]


@pytest.mark.parametrize("junk", JUNK, ids=repr)
def test_any_value_anywhere_gives_a_prediction_or_a_clear_error(junk):
    refused = 0
    for path in paths(with_value("format", 1)):
        try:
            predict(parse_site(with_value(path, junk)))
        except InputError:
            refused += 1
    assert refused > 30


@given(st.text(max_size=12))
def test_any_text_is_a_length_or_a_clear_error(text):
    try:
        assert parse_quantity(f"12 {text}", "length") >= 0
    except InputError as error:
        assert "mm" in str(error) or "comma" in str(error)


def test_a_stack_may_stop_short_if_it_says_so():
    short = stack("B", "glulam", "L1..L2") | {"levels": "L1..L2"}
    rows = predict(site(stacks=[stack("A", "glulam"), short])).levels
    assert [(row.level, row.axial_kn) for row in rows if row.stack == "B"] == [("L1", 200), ("L2", 100)]


def test_presets_fill_in_and_give_way():
    for name in GRADES:
        wood = {"preset": name.upper(), "species": next(iter(SPECIES)), "modulus": "9 GPa"} | (
            {"layup": ["35 mm"] * 3} if "clt" in name else {}
        )
        material = site(materials=tables()["materials"] | {"other": wood}).materials["other"]
        assert material.modulus == 9000
        assert material.bearing_strength > 2
        # By hand for Douglas-fir: the mean of 4.8 / 2904 and 7.6 / 2848.
        assert material.shrinkage_across == approx(0.00216, abs=1e-5)


def test_a_late_storey_pushes_the_programme_above_it():
    planned = site()
    late = planned.with_events(
        [
            parse_event(
                planned, {"kind": "milestone", "level": "L2", "milestone": "erected", "time": START + timedelta(20)}
            )
        ]
    )
    assert [dates["erected"] - late.start for dates in late.milestones[1:]] == [0, 20, 27]  # Still a week a storey.


def test_a_delay_does_not_count_twice_once_the_later_dates_have_been_moved():
    described = tables(5)
    for level in described["levels"][2:]:
        level["dates"]["erected"] += timedelta(13)
    event = {"kind": "milestone", "level": "L2", "milestone": "erected", "time": START + timedelta(20)}
    late = parse_site(described | {"events": [event]})
    assert [dates["erected"] - late.start for dates in late.milestones[1:]] == [0, 20, 27, 34, 41]
