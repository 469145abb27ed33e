"""Bonuses and quotas in .pcar files, JSON, maps and the generator."""

import json

import jsonschema
import pytest

from cars_mip.instances import (
    InputError,
    Instance,
    Solution,
    UnsupportedError,
    evaluate,
    generate,
    read,
    write,
)
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.io.writing import left_out, render
from tests.instances.samples import EXPLICIT, FEE, TRAVEL, VECTOR, everything, problem
from tests.support import ROOT, quota_files, random_instance, with_random_quota

SECTION = EXPLICIT.replace("EOF", "BONUS_SATISFACTION_SECTION\n5 6 7\nEOF")
COLUMN = VECTOR.replace("0 0 0\n1 3 4\n2 0 1.75", "0 0 0 5\n2 0 1.75 7\n1 3 4 6")
JSON = (ROOT / "tests/samples/instance-1-quota.json").read_text(encoding="utf-8")
VALIDATOR = jsonschema.Draft202012Validator(json.loads((ROOT / "instances/instance.schema.json").read_text()))


def three(**options):
    return Instance(TRAVEL, FEE, **{"bonus": [5, 6, 7], "quota": "80%"} | options)


@pytest.mark.parametrize(
    ("text", "plain"), [(SECTION, EXPLICIT), (COLUMN, VECTOR)], ids=["section", "column"]
)
def test_a_pcar_file_has_a_quota_of_80_percent_unless_it_is_read_as_plain(text, plain):
    for kind in ("CaRS", "QCaRS"):
        instance = parse_instance(text.replace("CaRS", kind))
        assert (instance.bonus, instance.quota) == ((5, 6, 7), 14.4)
        assert problem(instance) == problem(parse_instance(plain))
    assert everything(parse_instance(text, plain=True)) == everything(parse_instance(plain))
    assert ("BONUS" in render(instance, "pcar")) == (text is SECTION)
    assert left_out(instance, "pcar") == []


def test_the_published_files_survive_both_formats():
    files = sorted(quota_files().glob("*.pcar"))
    assert len(files) == 67
    for instance in map(read, files):
        assert 5 * instance.quota == pytest.approx(4 * sum(instance.bonus))
        as_json = parse_instance(render(instance, "json"))
        assert fingerprint(parse_instance(render(as_json, "pcar"))) == fingerprint(instance)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SECTION, "5 6 7", "5 6", "line 26: BONUS.* ends after 2 numbers, but 3 cities need 3"),
        (SECTION, "5 6 7", "5\n-6 7", "line 27: a bonus must be from 0 to 1e100, not -6"),
        (SECTION, "5 6 7", "5 nan 7", "line 26: a bonus .* not nan"),
        (COLUMN, "1.75 7", "1.75 -7", "line 9: a bonus"),
        (COLUMN, "1.75 7", "1.75", "line 9: this row .* has 3 numbers, but needs 4"),
        (COLUMN, "EOF", "BONUS_SATISFACTION_SECTION\n5 7 6", "line 18: the bonus 7 differs"),
        (COLUMN, "TYPE : CaRS", "NODE_COORD_TYPE : THREED_COORDS", "line 2: .* cannot be a height"),
        (EXPLICIT, "CaRS", "QCaRS", "line 2: TYPE QCARS needs BONUS"),
        (JSON, '"62.5%"', '"most"', "line 5: quota must be an amount, or a share"),
        (JSON, '"62.5%"', "null", "line 5: quota must be an amount, .* not null"),
        (JSON, '"62.5%"', "-1", "line 5: quota must be a number from 0"),
        (JSON, '"quota": "62.5%",', "", "line 6: required needs the key 'quota'"),
        (
            JSON,
            '"quota": "62.5%",\n  "required": ["Cabo"],',
            "\n",
            r"line 8: cities\[0\].bonus needs the key",
        ),
        (JSON, '["Cabo"]', '["Kabo"]', "line 6: .*did you mean 'Cabo'"),
        (JSON, ', "bonus": 0', "", r"line 10: cities\[2\] lacks the key 'bonus'"),
        (JSON, "10.5", "-1", r"line 9: cities\[1\].bonus must be a number from 0"),
        (JSON, "10.5", "true", r"line 9: cities\[1\].bonus must be a number, not true"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_with_its_line(text, old, new, message):
    with pytest.raises(InputError, match=message):
        parse_instance(text.replace(old, new, 1))


def test_the_json_sample():
    instance = parse_instance(JSON)
    assert (instance.bonus, instance.quota, instance.required) == ((2, 10.5, 0, 7.5), 12.5, (2,))
    assert evaluate(instance, Solution([0, 1, 2], [0, 0, 0])).cost == 12
    assert parse_instance(JSON, plain=True).variants == ()
    assert VALIDATOR.is_valid(json.loads(JSON))
    for old, new in (('"quota": "62.5%",', ""), (', "bonus": 0', ""), ("62.5%", "most")):
        assert not VALIDATOR.is_valid(json.loads(JSON.replace(old, new)))


def test_json_keeps_the_fingerprint_and_a_share_stays_a_share():
    instances = [with_random_quota(random_instance(seed), seed) for seed in range(40)]
    instances += [three(quota=quota) for quota in ("11.00000000000000000001", "1e-40%", "33.3%")]
    for instance in (*instances, three(bonus=[1e-9, 0.1 + 0.2, 7], city_names=list("abc"), required=["c"])):
        text = render(instance, "json")
        VALIDATOR.validate(json.loads(text))
        again = parse_instance(text)
        assert (fingerprint(again), render(again, "json")) == (fingerprint(instance), text)
    assert json.loads(render(three(quota="33.3%"), "json"))["quota"] == "33.3%"


@pytest.mark.parametrize(
    ("instance", "file", "message"),
    [
        (three(), "x.car", "lose the quota; write JSON or .pcar"),
        (three(), "x.txt", "lose the quota"),
        (three(quota="70%"), "x.pcar", r"lose the quota of 12.6 \(it always means 80%\)"),
        (three(required=[1], contract="repeat"), "x.pcar", "lose the repeat contract, required cities"),
        (three().with_quota(None), "x.pcar", "needs bonuses"),
    ],
)
def test_a_format_that_would_change_the_quota_is_refused(instance, file, message, tmp_path):
    with pytest.raises(UnsupportedError, match=message):
        write(instance, tmp_path / file)
    assert not (tmp_path / file).exists()


@pytest.mark.parametrize("euclidean", [True, False])
def test_generated_bonuses_are_seeded_and_leave_the_costs_alone(euclidean):
    options = {"seed": 3, "euclidean": euclidean, "closed_share": 0.1}
    instance = generate(60, 2, quota="80%", **options)
    assert problem(instance) == problem(generate(60, 2, **options))
    assert instance.bonus == generate(60, 3, quota=9, seed=3).bonus != generate(60, 2, quota=9).bonus
    assert set(instance.bonus) <= set(range(101)) and max(instance.bonus) > 90
    with pytest.raises(InputError, match="the total bonus is"):
        generate(5, 2, quota=501)


def test_a_maps_bonus_column_counts_only_with_a_quota(tmp_path):
    (path := tmp_path / "map.csv").write_text("name;x;y;Bonus\na;0;0;1,5\nb;3;4;0\nc;9;1;7\n")
    assert generate(path, 2, quota=8).bonus == (1.5, 0, 7)
    path.write_text("name,x,y,bonus\na,0,0,1\nb,3,4,much\nc,9,1,7\n")
    assert generate(path, 2).bonus is None
    with pytest.raises(InputError, match="line 3: bonus must be a number, not 'much'"):
        generate(path, 2, quota=8)
