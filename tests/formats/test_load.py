"""Files as people really save them: each gives the clean result, or a message with the cause."""

import io
import pickle
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from seqfarm import InputError, Problem, load
from tests.oracles import signs, unimodular

X, B = unimodular(3, 20), signs(3, 20)
BITS = (B < 0).astype(int)


def table(rows, cell="{}", separator=","):
    return "".join(separator.join(map(cell.format, row)) + "\n" for row in rows)


def read(content, name="set.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(name, **options).sequences


PAIRS = X.view(float)
CLEAN = {
    "python": (table(X.tolist()), X),
    "numpy": (table(X, " ({0.real:.18e}{0.imag:+.18e}j)", " "), X),
    "matlab": (
        re.sub(r"(?<=\d)([+-])", r" \1 ", table(X.T, "{0.real:9.4f}{0.imag:+.4f}i", "  ")),
        X,
    ),
    "iq in rows": (table(PAIRS), X),
    "iq in columns": (table(X.T.copy().view(float), separator="\t"), X),
    "iq halves": (table(np.hstack([X.T.real, X.T.imag])), X),
    "iq words": (table(np.rint(PAIRS * 32767).astype(int)), X),
    "iq by name": ("i1,q3,i2,q1,i3,q2\n" + table(X.T.copy().view(float)[:, [0, 5, 2, 1, 4, 3]]), X),
    "radians": (table(np.angle(X), "{:.4f}"), X),
    "degrees": (table(np.angle(X.T, deg=True) % 360, "{:.2f}"), X),
    "whole degrees": (table(BITS * 180), B),
    "signs": (table(B.astype(int), "{:+d}"), B),
    "bits": (table(BITS.T), B),
    "bit strings": (table(BITS, separator=""), B),
    "+- strings": (table(np.where(BITS, "-", "+"), separator=""), B),
    "spaced +-": (table(np.where(BITS, "-", "+"), separator=" "), B),
    "hex": (table([[int("".join(map(str, row)), 2)] for row in BITS], "0x{:05X}"), B),
}
SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "title in a code page": lambda text: f"Séquences de Müller, 2024\n\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n") + ",,,\n").encode(),
    "trailing separators": lambda text: re.sub(r"(?m)^(.*?([,\t]).*)$", r"\1\2", text).encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "typeset minus": lambda text: text.replace("-", "\u2212").encode(),
    "other case": lambda text: text.swapcase().encode(),
    "comments": lambda text: f"% made in 2024\n# 3 codes\n{text.rstrip()}".encode(),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("kind", CLEAN)
def test_text_reads_the_same_however_it_was_saved(kind, form):
    text, expected = CLEAN[kind]
    np.testing.assert_allclose(read(SAVED[form](text)), expected, atol=2e-4)


@pytest.mark.parametrize(
    "text",
    [
        "a,b,c\n" + table(BITS.T),
        "n,PRN 1,PRN 2,PRN 3\n" + table(np.column_stack([range(20), BITS.T])),
        table([[f"PRN{m}", *row] for m, row in enumerate(BITS)]),
        table([[m + 1, *row] for m, row in enumerate(BITS)]),
        table([["", *range(20)], *([m, *row] for m, row in enumerate(BITS))]),
        table([range(1, 21), *B]),
        table(BITS, '"{}"'),
        "X = [" + table(B, separator=" ").replace("\n", ";\n").rstrip(";\n") + "];",
        table(
            [[f"PRN {m}:", line] for m, line in enumerate(CLEAN["hex"][0].split())], separator=" "
        ),
        "Q1,I1,Q2,I2,Q3,I3\n" + table((B.T * 1j).copy().view(float)),
        "2024-05-01\n```csv\n" + table(BITS) + "```",
        "prn,code\n" + table(enumerate(CLEAN["bit strings"][0].split())),
        "I1,Q1,I2,Q2,I3,Q3\n" + table((B.T + 0j).copy().view(float)),
    ],
)
def test_headers_labels_and_numbering_are_no_data(text):
    assert np.array_equal(read(text), B)


def test_hex_tables_and_their_padding():
    assert np.array_equal(read("8\n1\n", "x.hex"), [[-1, 1, 1, 1], [1, 1, 1, -1]])
    assert np.array_equal(read("F2\n", "x.hex", N=7), [[-1, -1, -1, -1, 1, 1, -1]])
    assert np.array_equal(read("79\n", "x.hex", N=7), [[-1, -1, -1, -1, 1, 1, -1]])


@pytest.mark.parametrize(
    ("text", "message", "settled", "expected"),
    [
        (table(unimodular(4, 4)), "--layout", {"layout": "columns"}, unimodular(4, 4).T),
        (table(signs(9, 7)), "--layout", {"M": 9}, signs(9, 7)),
        (
            table(np.angle(X[:2].T) / 3),
            "--values radians",
            {"values": "radians"},
            np.exp(1j * np.angle(X[:2]) / 3),
        ),
        (
            "0,1,3,2,2,0,1,1\n",
            "--values psk4",
            {"values": "qpsk"},
            [1j ** np.array([0, 1, 3, 2, 2, 0, 1, 1])],
        ),
        (
            table([np.pi * np.arange(64) ** 2 / 64]),
            "unwrapped",
            {"values": "radians"},
            [np.exp(1j * np.pi * np.arange(64) ** 2 / 64)],
        ),
        ("0,5\n-3,1\n2,25\n", "--decimal", {"decimal": "comma"}, [np.exp([0.5j, -3.1j, 2.25j])]),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(text, message, settled, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    np.testing.assert_allclose(read(text, **settled), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,1,-1,1\n\n1,-1,1\n", "line 3, column 4"),
        ("1,1,-1,1\n1,,1,1\n", "line 2, column 2: expected a finite number, found an empty cell"),
        ("1,1,NaN,1\n1,1,1,1\n", 'line 1, column 3: expected a finite number, found "NaN"'),
        ("1,1,l,1\n1,1,1,-1\n", "line 1, column 3"),
        ("++-+-+--\n+--+-+-\n", "line 2, column 8"),
        ("++-+-+x-\n+--+-+-+\n", "line 1, column 7"),
        (table(BITS).replace("1", "2", 1), "but for 2 at row 1"),
        ("#DIV/0!,1,1,1\n1,1,1,-1\n", "line 1, column 1"),
        (
            "(3.1),(1.2),2.5\n1.5,2.5,0.5\n",
            'line 1, column 1: expected a finite number, found "(3.1)"',
        ),
        ("a,b,c\n1,1,\n1,-1,\n1,1,\n", 'line 2, column 3: expected a number under "c"'),
        ("id,code\n1,lost\n2,76402EE6\n3,8F9DD895\n", "line 2, column 1 of its code"),
        ("just some words\n", "holds no table of numbers"),
        ("", "is empty"),
    ],
)
def test_a_faulty_table_gets_its_place(text, message):
    with pytest.raises(InputError, match=f"set.csv: .*{re.escape(message)}"):
        read(text)


def save_mat73(name, **variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            file[key] = np.rec.fromarrays([value.T.real, value.T.imag], names="real,imag")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("x.npz", np.savez_compressed),
        ("x.mat", lambda name, **variables: savemat(name, variables, do_compression=True)),
        ("x.mat", lambda name, **variables: savemat(name, variables, format="4")),
        ("x.mat", save_mat73),
    ],
)
def test_variables_are_chosen_or_asked_for(name, save):
    save(name, W=X.T, rate=np.ones((1, 1)))
    assert np.array_equal(load(name).sequences, X)
    save(name, W=X.T, other=B)
    with pytest.raises(InputError, match="--variable"):
        load(name)
    assert np.array_equal(load(name, variable="other").sequences, B)
    with pytest.raises(InputError, match="not a whole"):
        read(Path(name).read_bytes()[:-40], name, variable="other")


def test_a_huge_header_or_file_is_refused_unread():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    Path("huge.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.write("huge.npy")
    with h5py.File("huge.mat", "w") as file:
        file.create_dataset("W", (10**6, 10**6), "f8", chunks=(10, 10))
    with open("huge.csv", "wb") as file:
        file.truncate(2**28)
    for name in ("huge.npy", "huge.npz", "huge.mat", "huge.csv"):
        with pytest.raises(InputError, match=r"at most 2\^24|the limit"):
            load(name)


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


def test_nothing_is_unpickled():
    np.save("x.npy", np.array([Trap(), Trap()]))
    np.savez("x.npz", a=np.array([Trap(), Trap()]))
    Path("pickle.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("x.npy", "x.npz", "pickle.npy"):
        with pytest.raises(InputError):
            load(name)
    assert not Path("sprung").exists()


@given(
    st.text('01+-.,; \n\tji"#{[x9ef', max_size=40),
    st.sampled_from(["csv", "hex", "json", "mem", "h", "mat", "ci8", "sigmf"]),
)
def test_any_text_is_a_set_or_a_clear_error(text, extension):
    try:
        sequences = read(text, f"x.{extension}")
    except InputError as error:
        assert str(error).startswith(f"x.{extension}: ")
    else:
        assert sequences.ndim == 2 and np.isfinite(sequences).all()


TAPER = [1, 0.75, 0.5, 0, 0.25, 0]
WEIGHT_FILES = [
    table([TAPER]),
    table(zip(TAPER)),
    "weight\n" + table(zip(TAPER)),
    table(enumerate(TAPER)),
    "Lag,Weight\n4,0.25\n0,1\n1,0.75\n2,0.5\n",
    "weight,lag\n" + table((w, k) for k, w in enumerate(TAPER)),
]


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("text", WEIGHT_FILES)
def test_weight_files_read_the_same_however_they_were_saved(text, form):
    Path("w.csv").write_bytes(SAVED[form](text))
    assert Problem(2, 6, weights="@w.csv").weight_vector().tolist() == TAPER


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n-2\n1\n", "line 2, column 1"),
        ("0 1\n7 1\n", "line 2: a lag must be"),
        ("1\n1\n", "has 2 values"),
        ("lag,weight\n0,about 1.5\n1,0.5\n", "line 2, column 2"),
    ],
)
def test_a_faulty_weight_file_gets_its_place(text, message):
    Path("w.csv").write_text(text)
    with pytest.raises(InputError, match=f"w.csv: .*{message}"):
        Problem(2, 3, weights="@w.csv")
