"""Temporary TLS keys, since a scheduler runs code for anyone who reaches it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from distributed import Security

_CLOCK_SKEW = timedelta(days=2)


def temporary_keys() -> Any:
    """Return Dask's `Security`. Its own temporary keys fail on a node whose clock is behind."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "seqfarm")])
    validity = (now - _CLOCK_SKEW, now + timedelta(days=365))
    draft = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *validity
    )
    texts = {
        "cert": draft.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM).decode(),
        "key": key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode(),
    }
    roles = ("client", "scheduler", "worker")
    parts = {f"tls_{role}_{part}": text for role in roles for part, text in texts.items()}
    return Security(require_encryption=True, tls_ca_file=texts["cert"], **parts)


@contextmanager
def shared(security: Any, parent: Path) -> Iterator[Path]:
    """Yield a folder with copies of the keys that only this user can read."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="keys-", dir=parent) as name:
        for part in ("cert", "key"):
            path = Path(name, f"{part}.pem")
            path.touch(0o600)
            path.write_text(getattr(security, f"tls_worker_{part}"))
        yield Path(name)


def key_flags(folder: Path) -> list[str]:
    """Return a worker's flags for the keys in `folder`."""
    cert, key = str(folder / "cert.pem"), str(folder / "key.pem")
    return ["--protocol", "tls://", "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key]
