import pytest

from cars_mip import InputError, Solution, read, write
from cars_mip.instances.evaluator import evaluate
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.rules.calendar import Calendar

TEXT = "3\n0 0.1 7\n10.1 10 0.2\n17.00005 12 10\n0   40  \n0   0.1\n0.3 0.3\n# Sum of service times: 20\n"


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "# A comment\n" + TEXT.replace(" ", "\t") + "EOF\n",
        TEXT.replace(".", ","),
        TEXT.replace("   ", " ").replace(" ", ","),
        TEXT.replace("7\n10.1 10 ", "7 10.1\n10\n"),
    ],
)
def test_times_are_exact_and_the_base_closes_the_trip(text):
    instance = parse_instance(text)
    calendar = instance.rules.get(Calendar)
    assert (calendar.ticks_per_unit, calendar.deadline) == (10**5, 40 * 10**5)
    assert calendar.durations.tolist() == instance.scaled_travel[0].tolist()
    assert calendar.durations[:, 0].tolist() == [0, 1010000, 1700005]
    # In floating point, 0.1 + 0.2 misses the last window.
    assert evaluate(instance, Solution((0, 1, 2), (0, 0, 0))).feasible
    assert not evaluate(instance, Solution((0, 2, 1), (0, 0, 0))).feasible


def test_json_keeps_it_whole(tmp_path):
    write(instance := parse_instance(TEXT), tmp_path / "a.json")
    assert fingerprint(read(tmp_path / "a.json")) == fingerprint(instance)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.3 0.3\n", "", "is it truncated"),
        ("0.3 0.3", "0.3 0.2", "line 7: .* before it begins"),
        ("0   0.1", "0 0.1 5", "line 6: .* has 3 numbers, but needs 2"),
        (" 12 ", " -12 ", "line 4: a time must be 0 or more"),
        (" 12 ", " 1.0000000001 ", "line 4: a time has at most 9 decimals"),
    ],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_instance(TEXT.replace(old, new))


@pytest.mark.parametrize("text", ["3\n0 1 2\n1 0 3\n2 3 0\n", "2\n1\n0 1\n1 0\n0 2\n2 0\n"])
def test_other_counted_files_have_no_windows(text):
    assert parse_instance(text).rules.get(Calendar) is None
