"""An untidy file gives the same instance as a clean one."""

import gzip
import re
import textwrap

import pytest

from cars_mip.instances import InputError, read
from cars_mip.instances.errors import ReadingWarning
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.detection import parse_instance
from tests.instances.samples import EXPLICIT, TEXTS, everything, problem

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be-bom": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
}


def headers_reversed(text):
    lines = text.split("\n")
    return "\n".join([line for line in lines if ":" in line][::-1] + [x for x in lines if ":" not in x])


def wrapped(width):
    return lambda text: re.sub(r"(?m)(^\d.*\n)+", lambda run: textwrap.fill(run[0], width) + "\n", text)


TYPED = {
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break-spaces": lambda text: text.replace(" ", "\xa0"),
    "lower-case": str.lower,
    "tight-colons": lambda text: text.replace(" : ", ":"),
    "no-colons": lambda text: text.replace(" : ", " "),
    "colon-after-section": lambda text: text.replace("_SECTION", "_SECTION :"),
    "headers-reversed": headers_reversed,
    "no-eof": lambda text: text.replace("EOF\n", "").rstrip(),
    "comments": lambda text: (
        "# by me\n" + text.replace("DIMENSION", "COMMENT : a: b\nCOMMENT : EOF\nDIMENSION")
    ),
    "csv": lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
    "quoted-csv": lambda text: re.sub(r"\S+", r'"\g<0>"', text).replace(" ", ","),
    "decimal-commas": lambda text: "sep=;\n" + text.replace(" ", ";").replace(".", ","),
    "exponents": lambda text: (
        re.sub(r"(?m) (\d+)$", lambda number: f" {int(number[1]):.18e}", text) if ":" not in text else text
    ),
} | {f"wrapped-{width}": wrapped(width) for width in (4, 6, 7, 9, 1000)}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("way", SAVED)
def test_encodings_and_line_ends(kind, way):
    text = TEXTS[kind]
    assert everything(parse_instance(decode(SAVED[way](text)))) == everything(parse_instance(text))


@pytest.mark.parametrize("kind", [kind for kind in TEXTS if kind != "json"])
@pytest.mark.parametrize("way", TYPED)
def test_layouts(kind, way):
    text = TEXTS[kind]
    assert problem(parse_instance(TYPED[way](text))) == problem(parse_instance(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text", ["½;B;33", "€,B,25", ";É;Ñ\nÉ;-;-\nÑ;-;-", "0 1\n" * 9999 + "São"], ids=range(4)
)
def test_text_that_looks_like_noise(text, encoding):
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04rest", "workbook is cut short"),
        (b"NAME : x\nab\x00cd", "line 2: .*binary"),
        (EXPLICIT.encode("utf-16")[:-1], "damaged"),
        (EXPLICIT.encode("utf-16-le")[:-1], "save it as UTF-8"),
        (gzip.compress(EXPLICIT.encode())[:-9], "cut short"),
        (b"\x1f\x8bnot gzip at all", "damaged"),
    ],
    ids=range(8),
)
def test_what_is_not_text_is_refused_with_the_file_name(tmp_path, data, cause):
    (tmp_path / "bad.car").write_bytes(data)
    with pytest.raises(InputError, match=rf"bad\.car: .*{cause}"):
        read(tmp_path / "bad.car")


def test_the_content_decides_the_format_and_not_the_suffix(tmp_path):
    (tmp_path / "x.json").write_text(EXPLICIT, encoding="utf-8")
    assert everything(read(tmp_path / "x.json")) == everything(parse_instance(EXPLICIT))


def test_a_note_names_the_code_page_that_is_assumed(tmp_path):
    (tmp_path / "t.csv").write_text(",Pará,Goiás\nPará,0,1\nGoiás,1,0", encoding="cp1252")
    with pytest.warns(ReadingWarning, match=r"t\.csv: .*read as cp1252"):
        assert read(tmp_path / "t.csv").city_names == ("Pará", "Goiás")
