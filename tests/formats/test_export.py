"""Exports read back, by seqfarm and by the tools that they are for."""

import errno
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

from seqfarm import InputError, Problem, StorageError, export, load
from seqfarm.formats.names import FORMATS
from tests import oracles
from tests.helpers import random_entry, tool
from tests.oracles import signs, unimodular

ERROR = {"sigmf": 1e-7, "sigmf-meta": 1e-7, "cf32": 1e-7, "ci16": 0.71 / 32767, "ci8": 0.71 / 127}
ERROR |= {"cu16": ERROR["ci16"], "cu8": ERROR["ci8"]}
WORDS = ("phase", "h", "coe", "mem", "mif")


@pytest.mark.parametrize("name", [*FORMATS, "sigmf-meta"])
@settings(max_examples=25)
@given(
    M=st.integers(1, 9),
    N=st.integers(2, 24),
    levels=st.sampled_from([0, 0, 2, 4]),
    bits=st.integers(2, 32),
    phase=st.booleans(),
)
def test_every_format_reads_back_within_its_quantisation(name, M, N, levels, bits, phase):
    x = unimodular(M, N, bits)
    if levels or name == "hex":
        x = signs(M, N, bits) * (
            np.where(x.real > 0, 1j, 1) if levels == 4 and name != "hex" else 1
        )
    options, error = {}, ERROR.get(name, 0)
    if name in WORDS:
        phase = phase or name == "phase"
        options = {"bits": bits, "words": "phase" if phase else "iq"}
        error = np.pi / 2**bits if phase else 0.71 / (2 ** (bits - 1) - 1)
    if name == "wav":
        options, error = {"sample_rate": 8000}, ERROR["ci16"]
    done = export(x, f"x.{name}", force=True, **options)
    # Raw I/Q holds no shape, and .npy does not say which way it runs.
    hints = (
        {"M": M}
        if name[:2] in ("cf", "ci", "cu", "wa")
        else {"layout": "rows"}
        if name == "npy"
        else {}
    )
    back = load(f"x.{name}", **hints).sequences
    assert back.shape == x.shape and np.abs(back - x).max() <= error
    assert (done.quantised is None) == (error == 0)
    if done.quantised:
        assert done.quantised.psl == pytest.approx(oracles.peak(back))
        assert done.quantised.cost == pytest.approx(oracles.cost(back, "isl", np.ones(N)))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"x.{name}", {}) for name in ("cf32", "ci8", "cu8", "cu16", "csv", "h", "sigmf")),
        *((f"x.{name}", {"bits": 12}) for name in ("ci16", "cu16", "ci16_be", "cu16_be", "mif")),
        ("x.sigmf-meta", {"sample_type": "cu8"}),
        ("x.sigmf", {"sample_type": "ci16_be", "bits": 12}),
        ("x.coe", {"bits": 5}),
    ],
    ids=str,
)
@pytest.mark.parametrize(("each", "multiple"), [(1, 1), (4, 1), (1, 16), (3, 64)])
@pytest.mark.parametrize("x", [unimodular(3, 21), signs(2, 31)], ids=["phases", "signs"])
def test_what_a_transmitter_takes_reads_back_with_no_warning(cli, name, options, each, multiple, x):
    done = export(x, name, samples_per_chip=each, pad_to=multiple, **options)
    told = json.loads(cli(f"evaluate {name} -M {len(x)} --json").stdout)
    assert (told["N"], told["warnings"]) == (x.shape[1], [])
    assert told["psl"] == pytest.approx(done.quantised.psl if done.quantised else oracles.peak(x))
    assert np.abs(load(name, M=len(x)).sequences - x).max() < 0.05


def test_shaped_samples_have_the_stated_bytes():
    x = np.array([[1, -1j]])
    export(x, "x.bin", format="ci16_be", bits=12, samples_per_chip=2, pad_to=5)
    assert np.fromfile("x.bin", ">i2").tolist() == [2047, 0, 2047, 0, 0, -2047, 0, -2047, 0, 0]
    export(x, "x.cu8")
    assert list(Path("x.cu8").read_bytes()) == [255, 128, 128, 1]
    export(x, "x.mif", bits=4)
    assert Path("x.mif").read_text().split()[-12:] == [
        *("DEPTH=2;", "ADDRESS_RADIX=UNS;", "DATA_RADIX=HEX;", "CONTENT", "BEGIN"),
        *("0", ":", "70;", "1", ":", "09;", "END;"),
    ]


def test_raw_and_memory_files_have_the_stated_bytes():
    x = np.array([[1, 1j], [-1, -1j]])
    export(x, "x.ci16")
    assert np.fromfile("x.ci16", "<i2").tolist() == [32767, 0, 0, 32767, -32767, 0, 0, -32767]
    export(x, "x.mem", bits=8)
    assert Path("x.mem").read_text().split()[-4:] == ["7F00", "007F", "8100", "0081"]
    export(x, "x.coe", bits=10, words="phase")
    assert (
        Path("x.coe")
        .read_text()
        .endswith("radix=16;\nmemory_initialization_vector=\n000,\n100,\n200,\n300;\n")
    )


@pytest.mark.parametrize(("words", "bits"), [("iq", 16), ("iq", 32), ("phase", 32), ("phase", 3)])
def test_the_c_header_compiles_and_holds_the_set(words, bits):
    x = unimodular(3, 20)
    export(x, "2 odd name!.h", words=words, bits=bits)
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "2 odd name!.h"\n#include "2 odd name!.h"\n'
        'int main(void) { return printf("%.0f", (double)seqfarm_2_odd_name'
        f"[SEQFARM_2_ODD_NAME_M - 1][SEQFARM_2_ODD_NAME_N - 1]{'[1]' * (words == 'iq')}) < 0; }}\n"
    )
    subprocess.run(
        [tool("gcc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c"], check=True
    )
    last = x[-1, -1]
    expected = (
        last.imag * (2 ** (bits - 1) - 1)
        if words == "iq"
        else np.angle(last) / (2 * np.pi) % 1 * 2**bits
    )
    assert int(subprocess.check_output(["./a.out"])) == round(expected)


def test_octave_finds_the_same_peak_in_the_mat_file():
    entry = random_entry(Problem(3, 50, "psl"), 0)
    export(entry, "x.mat")
    script = """
        load x.mat; peak = 0;
        for i = 1:M, for j = 1:M
            r = abs(conv(sequences(:, i), conj(flipud(sequences(:, j)))));
            if i == j, r(N) = 0; end
            peak = max(peak, max(r));
        end, end
        printf("%.15g %.15g %d %s", peak, metrics.psl, rows(sequences), problem.objective)
    """
    *numbers, objective = subprocess.check_output([tool("octave-cli"), "--eval", script]).split()
    assert [*map(float, numbers)] == pytest.approx(
        [entry.psl, entry.psl, 50]
    ) and objective == b"psl"


@pytest.mark.filterwarnings("error::UserWarning", "error::DeprecationWarning")
@pytest.mark.parametrize("name", ["x.v2.sigmf", "x.v2.sigmf-meta"])
def test_sigmf_passes_its_validation(name):
    entry = random_entry(Problem(3, 50), 0)
    export(entry, name, sample_rate=2e6)
    recording = sigmf.fromfile(name)
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 2e6
    assert [note["core:sample_start"] for note in recording.get_annotations()] == [0, 50, 100]
    np.testing.assert_allclose(recording[:], entry.sequences.ravel(), atol=1e-7)


def test_documents_carry_the_problem_and_metrics():
    entry = random_entry(Problem(2, 12, weights=np.arange(12.0)), 0)
    export(entry, "x.json")
    export(entry, "x.npz")
    document = json.loads(Path("x.json").read_text())
    assert document["problem"]["weight_values"] == [*range(12)]
    assert (
        document["metrics"]
        == json.loads(str(np.load("x.npz")["metrics"]))
        == entry.metrics.to_json()
    )


def test_a_file_is_replaced_only_by_force_and_only_whole(monkeypatch):
    Path("x.npy").write_text("precious")
    with pytest.raises(InputError, match="--force"):
        export(signs(2, 8), "x.npy")

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        export(signs(2, 8), "x.npy", force=True)
    assert os.listdir() == ["x.npy"] and Path("x.npy").read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x.xlsx", {}, "names no format"),
        ("x.npz", {"bits": 8}, "--bits"),
        ("x.mem", {"bits": 33}, "at most 32"),
        ("x.cf32", {"bits": 12}, "whole-number samples"),
        ("x.phase", {"pad_to": 5}, "no phase word stands for"),
        ("x.json", {"samples_per_chip": 2}, "is for samples, words, CSV"),
        ("x.ci16", {"samples_per_chip": 10**12}, "at most 2"),
        ("x.sigmf", {"sample_rate": 2e12}, "at most 1e12 Hz"),
        ("x.hex", {}, "only binary"),
        ("absent/x.npy", {}, "does not exist"),
    ],
)
def test_a_bad_export_writes_nothing(name, options, message):
    with pytest.raises(InputError, match=message):
        export(unimodular(2, 8), name, **options)
    assert os.listdir() == []
