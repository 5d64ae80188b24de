"""Commands on small files, whose results in each release are frozen beside this file.

To freeze a new release, run this file with that release installed, in an empty folder:
`python commands.py > VERSION.json`. Never regenerate an earlier release's results.
"""

import hashlib
import json
import shlex
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from scipy.io import savemat
from scipy.linalg import hadamard

from seqfarm.cli.main import main

FILES = {
    "first-bit.hex": "",
    "last-bit.hex": "",
    "chirp.csv": "--values radians",
    "tall.csv": "",
    "walsh.csv": "--alphabet binary",
    "rows.csv": "--objective psl --weights 0-5",
    "header.csv": "",
    "signs.txt": "--correlation periodic",
    "degrees.csv": "",
    "set.npy": "--variable x --decimal comma",
    "set.mat": "--stopbands 0.2-0.3:5",
    "set.cf32": "-M 2 --objective complementary",
}
COMMANDS = [
    *(f"evaluate {name} {flags}" for name, flags in FILES.items()),
    *(f"add sets.zarr {name} {flags}" for name, flags in FILES.items()),
    "evaluate set.npy --doppler 0.25 --catalog sets.zarr",
    "evaluate rows.csv --correlation even-odd --max-doppler 0.1 --doppler 0.5",
    "evaluate set.npy --beside rows.csv --cross-weight 2 --max-imbalance 3",
    "evaluate rows.csv --lines 1-2 --columns 2-",
    "list sets.zarr -M 1-4 --peak-below -1 --sort psl_db",
    *(
        f"get sets.zarr -M 2 -N 24 -o out.{name}"
        for name in ("npy", "csv", "ci16", "coe --bits 10", "h", "mif --words phase")
    ),
    "get sets.zarr -M 2 -N 24 -o held.ci8 --samples-per-chip 3 --pad-to 16",
    "evaluate out.coe",
    "verify sets.zarr",
    "merge sets.zarr --into copy.zarr",
    "pack sets.zarr -o sets.zip",
    "status -M 2 -N 24 --catalog sets.zip",
    "run -M 2 -N 8 --objective complementary --starts 1 --catalog new.zarr --dry-run",
]


def write_files():
    random = np.random.RandomState(0)
    bits, phases = random.randint(2, size=(16, 32)), random.uniform(-np.pi, np.pi, (2, 24))
    words = [int("".join(map(str, row)), 2) for row in bits]
    Path("first-bit.hex").write_text("".join(f"{word >> 1:08X}\n" for word in words))
    Path("last-bit.hex").write_text("".join(f"{word & ~1:08X}\n" for word in words))
    n = np.arange(31)
    np.savetxt("chirp.csv", np.mod(np.pi * 3 * n * (n + 1) / 31, 2 * np.pi), "%.15g")
    np.savetxt("tall.csv", 1 - 2 * random.randint(2, size=(63, 8)), "%d", ",")
    np.savetxt("walsh.csv", hadamard(16)[2:10:2], "%d", ",")
    np.savetxt("rows.csv", 1 - 2 * bits[:3, :24], "%d", ";")
    np.savetxt("header.csv", bits[:3].T, "%d", ",", header="a,b,c", comments="")
    Path("signs.txt").write_text("+++++--++-+-+\n")
    np.savetxt("degrees.csv", np.degrees(phases[:, :23]), "%.3f", ",")
    x = np.round(np.exp(1j * phases), 3)
    np.save("set.npy", x)
    savemat("set.mat", {"x": x.T})
    x.astype("<c8").tofile("set.cf32")


def results():
    """Return the JSON of each command that works, with a hash of any file of rounded words."""
    write_files()
    found = {}
    for line in COMMANDS:
        done = CliRunner().invoke(main, [*shlex.split(line), "--json"])
        if done.exit_code == 0:
            found[line] = document = json.loads(done.stdout)
            if "quantised" in document:
                document["sha256"] = hashlib.sha256(
                    Path(document["files"][0]).read_bytes()
                ).hexdigest()
    return found


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in results().items())
        + "\n}"
    )
