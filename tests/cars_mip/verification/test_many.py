"""verify on folders, and on a published table."""

import json

import pytest

from cars_mip import Instance, write
from tests.support import ROOT

BEST = "0 1 2 3 4\n0 0 1 1 1\n"


@pytest.fixture
def folders(ring, tmp_path):
    def fill(files):
        (tmp_path / "instances").mkdir()
        for name in ("ring1", "ring1-b", "ring10"):
            write(ring, tmp_path / "instances" / f"{name}.json")
        (tmp_path / "instances" / "broken.car").write_text("DIMENSION : x\n")
        for name, text in files.items():
            (path := tmp_path / "solutions" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return fill


def lines(done):
    return [json.loads(line) for line in done.out.splitlines()]


def test_files_are_paired_by_name_by_content_or_by_folder(folders, command):
    named = json.dumps({"instance": "ring10", "tour": [0, 1, 2, 3, 4]})
    folders(
        {"RING1_2.sol": BEST, "a.json": named, "ring1/7.txt": BEST, "sa-ring1-b.txt": BEST, ".hidden": ""}
    )
    done = command("verify instances solutions --json")
    assert done.status == 0
    assert [(it["file"], it["instance"], it["cost"]) for it in lines(done)] == [
        ("solutions/RING1_2.sol", "ring1", 10),
        ("solutions/a.json", "ring10", 10),
        ("solutions/ring1/7.txt", "ring1", 10),
        ("solutions/sa-ring1-b.txt", "ring1-b", 10),
    ]


def test_a_bad_file_is_a_row_and_stops_nothing(folders, command, tmp_path):
    files = {"broken.txt": BEST, "lost.txt": BEST, "ring1_1.txt": "", "ring1_2.txt": f"cost: 13\n{BEST}"}
    folders(files | {"ring1_3.txt": BEST, "ring1_10.txt": "0 1 2 3 4\n1 1 1 1 1"})
    (tmp_path / "known.csv").write_text("instance,optimum\nring1,10\n")
    done = command("verify instances solutions --known known.csv")
    remarks = [
        "unreadable: instances/broken.car",
        "unpaired",
        "unreadable",
        "transposed",
        "optimal",
        "40.00% above",
    ]
    for row, remark in zip(done.out.splitlines()[1:7], remarks, strict=True):
        assert remark in row
    assert done.status == 1 and "6 files: 2 passed, 1 optimal; 4 failed." in done.out
    verdicts = lines(command("verify instances solutions --json"))
    assert [it["passed"] for it in verdicts] == [False, False, False, False, True, True]
    assert all(it.keys() == verdicts[-1].keys() for it in verdicts)
    sample = json.loads((ROOT / "tests" / "samples" / "verdict-1-unpaired.json").read_text())
    assert sample.items() <= verdicts[1].items()


def test_a_solution_may_cite_the_name_inside_its_instances_file(folders, command, ring):
    folders({"a.txt": f"# instance: ring\n{BEST}", "b.txt": f"# instance: x\n{BEST}"})
    write(Instance(ring.travel, ring.fee, name="x"), "instances/renamed.json")
    # Three files have the name "ring" inside.
    assert [it["instance"] for it in lines(command("verify instances solutions --json"))] == [None, "renamed"]


def test_a_quota_folder_goes_with_the_quota_instances(folders, command, ring, tmp_path):
    folders({"ring1.txt": BEST, "quota/ring1.txt": BEST})
    (tmp_path / "instances" / "quota").mkdir()
    write(Instance(ring.travel, ring.fee, bonus=[1] * 5, quota="80%"), "instances/quota/ring1.pcar")
    assert [it.get("quota") for it in lines(command("verify instances solutions --json"))] == [4, None]


def test_one_instance_takes_a_whole_folder(folders, command):
    folders({"a.txt": BEST, "b.txt": BEST})
    assert "2 files: 2 passed" in command("verify ring.json solutions").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give an instance"),
        ("instances", "needs solutions"),
        ("instances missing", "no such file or folder"),
        ("instances solutions --proof a", "no --proof"),
        ("instances solutions --time-limit 5", "only when a bound is asked for"),
        ("instances solutions --contract twice", "unknown contract"),
        ("ring.json --claims a.csv", "takes no instance"),
        ("--claims a.csv --contract repeat", "no other rules"),
        ("--claims missing.csv", "cannot read missing.csv"),
        ("--claims solutions/a.txt", "a.txt: a table of claims needs"),
    ],
)
def test_bad_usage_is_refused(folders, command, words, message):
    folders({"a.txt": BEST})
    done = command(f"verify {words}")
    assert (done.status, done.out) == (2, "") and message in done.err


@pytest.mark.parametrize(
    "text",
    [
        "instance,cost\nEgito9e,644\nBolivia10e,590\nrat99eB,2900\nMars5,7\n",
        "Egito9e 644\nBolivia10e 590\nrat99eB 2900\nMars5 7\n",
        "name  best cost  time\nEgito9e  644  1\nBolivia10e  590  2\nrat99eB  2900  9\nMars5  7  1\n",
        "name\tmean\nEgito9e\t644 ± 0\nBolivia10e\t590 (3.5)\nrat99eB\t2.9E+03\nMars5\t7\nAverage\t1035\n",
        "\ufeffTable 3\r\n\r\nInstância;n;Melhor;T (s)\r\negito9e.car;9;644,0;0,5\r\nBolivia10e;10;590;1\r\n"
        "rat99eB;99;2.900;700\r\nMars5;5;7;1\r\n",
        "no,name,bound,best,gap %\n1,Egito9e,600,644*,0\n2,Bolivia10e,500,590,0\n"
        '3,rat99eB,2000,"2,900",1\n4,Mars5,1,7,0',
        "| instance | cars | MA |\n|---|--:|--:|\n| Egito9e | 4 | **644** |\n| Bolivia10e | 3 | 590 |\n"
        "| rat99eB | 5 | 2900 |\n| Mars5 | 2 | 7 |\n",
        "\\begin{tabular}{lr}\n\\hline\nInstance & Best \\\\\n\\hline\nEgito9e & \\textbf{644} \\\\\n"
        "Bolivia10e & 590 \\\\\nrat99eB & $2900$ \\\\\nMars5 & 7 \\\\\n\\end{tabular}\n",
    ],
)
def test_a_published_table_is_judged_however_it_was_saved(command, tmp_path, text):
    (tmp_path / "table.csv").write_bytes(text.encode())
    done = command("verify --claims table.csv --json")
    judged = [(it["cost"], it["status"]) for it in lines(done)]
    assert judged == [(644, "optimal"), (590, "impossible"), (2900, "above"), (7, "unknown")]
    assert done.status == 1


def test_each_column_of_costs_is_judged(command, tmp_path):
    (tmp_path / "table.csv").write_text(
        "instance,GVND,MA,seconds\nEgito9e,650.5,644,600\nrat99eB,-,28S9,3000\n"
    )
    done = command("verify --claims table.csv")
    assert (
        "Egito9e GVND 650.5 1.01% above the optimum 644 Egito9e MA 644 optimal rat99eB MA - not a number"
        in done.words
    )
    assert done.status == 1 and "3 values" in done.words


def test_a_table_of_quota_instances_is_judged_by_their_optima(command, tmp_path):
    (tmp_path / "table.csv").write_text("AfricaSul11e,402\n")
    done = command("verify --claims table.csv")
    assert "impossible: below the optimum" in done.out and "add --quota 80%" in done.err
    assert "1 value: 1 optimal" in command("verify --claims table.csv --quota 80%").out


def test_a_plain_instance_is_never_judged_by_the_quota_instance_of_its_name(command, tmp_path):
    (tmp_path / "table.csv").write_text("att48Ae,34571\ndata/Egito9e.car,643\n")
    done = command("verify --claims table.csv --json")
    assert [it["status"] for it in lines(done)] == ["unknown", "impossible"] and not done.err


def test_the_columns_that_are_not_judged_are_named(command, tmp_path):
    (tmp_path / "table.csv").write_text(
        ",SA,,,TS\nname,best of 30 runs,mean,Tempo,\nEgito9e,644,650,700,64\n"
    )
    done = command("verify --claims table.csv --json")
    assert [it["column"] for it in lines(done)] == ["SA best of 30 runs", "SA mean", "TS"]
    assert "not taken for costs: SA Tempo" in done.err


@pytest.mark.parametrize(
    "title",
    [
        "#Opt",
        "#Best",
        "TS",
        "",
        "k-opt",
        "P-ILS",
        "run 2",
        "cost after 60 seconds",
        "Best (n=30)",
        "upper bound",
    ],
)
def test_a_column_whose_costs_are_all_impossible_is_judged(command, tmp_path, title):
    (tmp_path / "table.csv").write_text(f"name,{title},MA\nEgito9e,6,644\nBolivia10e,5,592\n")
    done = command("verify --claims table.csv --json")
    assert done.status == 1 and [it["status"] for it in lines(done)] == ["impossible", "optimal"] * 2


@pytest.mark.parametrize("title", ["n", "#", "#Cities", "T (s)", "time to best", "cost gap", "dev %", "LB"])
def test_a_title_can_say_that_a_column_holds_no_costs(command, tmp_path, title):
    (tmp_path / "table.csv").write_text(f"name,{title},MA\nEgito9e,6,644\nBolivia10e,5,592\n")
    assert command("verify --claims table.csv").status == 0


@pytest.mark.parametrize(
    ("row", "status"),
    [
        ("Mars5,7", 1),
        ("Mars5,nan", 1),
        ("1234,5", 1),
        ("rat99eB,nan", 1),
        ("rat99eB,28S9", 1),
        ("rat99eB,2900,Mali11e,1", 2),
    ],
)
def test_a_cost_that_cannot_be_checked_is_no_pass(command, tmp_path, row, status):
    (tmp_path / "table.csv").write_text(f"Egito9e,644\n{row}\n")
    assert command("verify --claims table.csv").status == status


def test_a_comma_in_an_unquoted_number_is_refused(command, tmp_path):
    (tmp_path / "table.csv").write_text("name,cost\nEgito9e,644\nrat99eB,2,900\n")
    done = command("verify --claims table.csv")
    assert done.status == 2 and "line 3: this row has more cells" in done.err


def test_a_claim_keeps_the_keys_of_its_format(command, tmp_path):
    sample = json.loads((ROOT / "tests" / "samples" / "claim-1.json").read_text())
    (tmp_path / "table.csv").write_text("instance,best\nEgito9e,640\n")
    assert sample.items() <= lines(command("verify --claims table.csv --json"))[0].items()
