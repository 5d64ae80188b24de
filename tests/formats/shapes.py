"""Random sets, written in random mixes of the shapes that engineers' files have."""

import json
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from scipy.io import savemat

from tests.oracles import signs, unimodular


def _text(name, rows, separator):
    Path(name).write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return name


def _saved(random, rows):
    """As a workbook, or as text with some delimiter."""
    if random.random() < 0.8:
        return _text("x.csv", rows, random.choice(",;\t"))
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save("x.xlsx")
    return "x.xlsx"


def _some(random, *choices):
    return [choice for choice in choices if random.random() < 0.35]


def sequences_in_columns(random, M, N, seed):
    x, unit = unimodular(M, N, seed), random.choice(["rad", "deg", "iq"])
    values = x.T.copy().view(float) if unit == "iq" else np.angle(x.T, deg=unit == "deg")
    names = [
        f"{part}{m}" for m in range(M) for part in (("I", "Q") if unit == "iq" else ("phase",))
    ]
    columns = [
        (name, unit * (unit != "iq"), column.tolist())
        for name, column in zip(names, values.T, strict=True)
    ]
    before = _some(random, ("time", "us", [n / 8 for n in range(N)]), ("index", "", [*range(N)]))
    after = _some(random, ("magnitude", "", [1.0] * N), ("chip", "", [*range(1, N + 1)]))
    heads, units, data = zip(*before, *columns, *after, strict=True)
    rows = [list(row) for row in zip(*data, strict=True)]
    top = random.choice([[list(heads)], [list(heads), list(units)]])
    if not after and random.random() < 0.3:
        top = random.choice([[], [[*range(len(heads))]]])
    if top and isinstance(top[0][0], str) and random.random() < 0.3:
        top[0].append("remarks")
        rows[random.randrange(N)].append("checked twice")
    if before and random.random() < 0.3:
        rows.append(["Total", *np.sum(data[1:], axis=1).tolist()])
    return _saved(random, top + rows), {}, x


def sequences_in_rows(random, M, N, seed):
    x, options = signs(M, N, seed), {}
    values = random.choice([x, x < 0]).astype(int)
    if random.random() < 0.3:
        values = np.random.default_rng(seed).integers(-3, 5, (M, N))
        x, options = np.exp(2j * np.pi * values / 8), {"values": "psk8"}
    rows = values.tolist()
    if random.random() < 0.3:
        form = random.choice(["{{{}}},", "[{}],  # a code", "  {{ {} }}, // a code"])
        lines = [[form.format(", ".join(map(str, row)))] for row in rows]
        opening = (
            random.choice([[], [[f"int codes[{M}][{N}] = {{"]]])
            if "{{" in form
            else [["codes = ["]]
        )
        return (
            _text("x.txt", opening + lines + [["};" if "{{" in form else "]"]] * len(opening), ""),
            options,
            x,
        )
    label = random.choice([lambda m: [], lambda m: [f"PRN {m}"], lambda m: [11 + 7 * m] * (M > 1)])
    last = random.choice([lambda m: [], lambda m: [f"pilot{m}"]])
    return _saved(random, [label(m) + row + last(m) for m, row in enumerate(rows)]), options, x


def _packed(x, bits, side):
    spare, codes = -x.shape[1] % bits, ["".join("01"[int(v < 0)] for v in row) for row in x]
    return ["0" * spare + code if side == "start" else code + "0" * spare for code in codes]


def _hex(code):
    return f"{int(code, 2):0{len(code) // 4}X}"


def code_table(random, M, N, seed):
    x, side = signs(M, N, seed), random.choice(["start", "end"])
    form = random.choice(["{}", "0x{}", '"{}",', "'h{}", "bits", "0b{}", f"{N}'b{{}}", "signs"])
    packed = "b" not in form and form != "signs"
    codes = [*map(_hex, _packed(x, random.choice([4, 8]), side))] if packed else _packed(x, 1, side)
    if form == "signs":
        codes = [code.translate({48: "+", 49: "-"}) for code in codes]
    before = _some(random, ("id", lambda m: m + 1), ("delay", lambda m: 251 + 13 * m))
    after = _some(random, ("merit", lambda m: 1.5 + m / 7), ("peak", lambda m: 3 + m % 2))
    names = [name for name, _ in (*before, ("code", None), *after)]
    rows = [
        [
            *(f(m) for _, f in before),
            form.format(code) if "{" in form else code,
            *(f(m) for _, f in after),
        ]
        for m, code in enumerate(codes)
    ]
    name = "x.hex" if packed else "x.txt"
    return (
        _text(name, _some(random, names) + rows, random.choice(",\t ")),
        {"N": N} if packed else {},
        x,
    )


def wrapped_bytes(random, M, N, seed):
    x, each = signs(M, 8 * N, seed), random.choice([4, 8, 16])
    lines = []
    for code in _packed(x, 8, "end"):
        words = [f"0x{_hex(code[n : n + 8])}," for n in range(0, len(code), 8)]
        lines += [words[n : n + each] for n in range(0, N, each)]
    if random.random() < 0.5:
        return _text("x.h", [["const uint8_t codes[] = {"], *lines, ["};"]], " "), {"M": M}, x
    return _text("x.txt", lines, " "), random.choice([{"M": M}, {"N": 8 * N}]), x


def raw_samples(random, M, N, seed):
    x, each = unimodular(M, N, seed), random.choice([1, 1, 2, 5])
    parts = np.pad(np.repeat(x, each, 1), ((0, 0), (0, random.choice([0, 0, 9])))).view(float)
    dtype, scale, offset, names = random.choice(
        [
            ("<i2", 2047, 0, ["sc16", "bin"]),
            (">i2", 32767, 0, ["ci16", "iq"]),
            ("<u2", 32767, 32768, ["ci16", "cu16"]),
            ("u1", 127, 127.5, ["cu8", "ci8", "dat"]),
            ("i1", 100, 0, ["ci8"]),
            ("<f4", 0.7, 0, ["cf32", "raw"]),
            (">f4", 1, 0, ["cf32"]),
            ("<f8", 1, 0, ["cf32", "bin"]),
        ]
    )
    numbers = parts * scale + offset
    (numbers if "f" in dtype else np.rint(numbers)).astype(dtype).tofile(
        name := f"x.{random.choice(names)}"
    )
    return name, {"M": M}, x


def memory_words(random, M, N, seed):
    bits, x, options = random.choice([8, 10, 12, 16]), unimodular(M, N, seed), {"M": M}
    words = np.rint(x.view(float).ravel() * (2 ** (bits - 1) - 1)).astype(int) % 2**bits
    if (kind := random.choice(["apart", "halves", "phase"])) == "halves":
        words, bits = words[0::2] << bits | words[1::2], 2 * bits
    elif kind == "phase":
        words, options["values"] = words[: M * N], f"psk{2**bits}"
        x = np.exp(2j * np.pi * words / 2**bits).reshape(M, N)
    texts = [f"{word:0{-(-bits // 4)}x}" for word in words]
    forms = {
        "x.coe": [
            "memory_initialization_radix=16;",
            "memory_initialization_vector=",
            ",\n".join(texts) + ";",
        ],
        "x.mem": ["// a table", "@0005", *texts[5:], "@0000", *texts[:5]],
        "x.mif": [
            f"WIDTH={bits}; DEPTH=4096; ADDRESS_RADIX=HEX; DATA_RADIX=HEX; -- a table",
            "CONTENT BEGIN",
            *(f"{place:X} : {text};" for place, text in enumerate(texts)),
            f"[{len(texts):X}..FFF] : 0;\nEND;",
        ],
    }
    return _text(name := random.choice([*forms]), zip(forms[name]), ""), options, x


def named_arrays(random, M, N, seed):
    x, axis = unimodular(M, N, seed), np.linspace(-3, 3, N)
    if random.random() < 0.3:
        parts = {"re": x.real.tolist(), "im": x.imag.tolist()}
        Path("x.json").write_text(json.dumps({"lags": axis.tolist(), "set": parts}))
        return "x.json", {}, x
    cell = np.empty(M, object)
    cell[:] = [*x]
    held = random.choice([x.T, {"code": x.T, "rate": 1e6}, {"a": {"b": x}}, cell])
    beside = dict(
        _some(random, ("t", axis), ("w", np.ones(N)), ("name", "a set"), ("p", {"f": axis}))
    )
    savemat("x.mat", {"design": held} | beside, do_compression=random.random() < 0.5)
    return "x.mat", {}, x


SHAPES = (
    sequences_in_columns,
    sequences_in_rows,
    code_table,
    wrapped_bytes,
    raw_samples,
    memory_words,
    named_arrays,
)
