"""The keys that gRPC's TLS can use, on both sides."""

import re
import ssl
from pathlib import Path

from lookleap.engine.errors import InvalidArgument

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
_USABLE = {
    "RSA": "06092a864886f70d010101",
    "P-256": "06082a8648ce3d030107",
    "P-384": "06052b81040022",
}
"""Each kind's object identifier in DER, which a certificate holds only for its own key."""


def check_key_kind(cert: Path) -> None:
    """Refuse a certificate whose key gRPC would load, and then fail every handshake with.

    Args:
        cert: A PEM file. Only its first certificate is read.

    Raises:
        InvalidArgument: If there is none, or its key is not RSA, P-256 or P-384.
    """
    first = _CERTIFICATE.search(cert.read_text("ascii", "replace"))
    try:
        der = ssl.PEM_cert_to_DER_cert(first[0]) if first else b""
    except ValueError:
        der = b""
    if not der:
        raise InvalidArgument(f"{cert} holds no certificate. Give one in PEM.")
    if not any(bytes.fromhex(identifier) in der for identifier in _USABLE.values()):
        raise InvalidArgument(
            f"{cert} is for a kind of key, such as Ed25519 or P-521, with which gRPC completes no "
            f"handshake. Issue it for one of {', '.join(_USABLE)}."
        )
