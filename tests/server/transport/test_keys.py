"""The kinds of key that TLS can use."""

from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from lookleap.client import Client, InvalidArgument, Unavailable
from lookleap.server import embedded
from lookleap.server.runtime import auth

KEYS = {
    "RSA": lambda: rsa.generate_private_key(65_537, 2_048),
    "P-256": lambda: ec.generate_private_key(ec.SECP256R1()),
    "P-384": lambda: ec.generate_private_key(ec.SECP384R1()),
    "P-521": lambda: ec.generate_private_key(ec.SECP521R1()),
    "Ed25519": ed25519.Ed25519PrivateKey.generate,
}


def self_signed(kind, folder):
    key, name, now = KEYS[kind](), x509.Name.from_rfc4514_string("CN=test"), datetime.now(UTC)
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    day, pem = timedelta(days=1), serialization.Encoding.PEM
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    cert = builder.add_extension(names, False).sign(
        key, None if kind == "Ed25519" else hashes.SHA256()
    )
    files = {"tls_cert": folder / f"{kind}.pem", "tls_key": folder / f"{kind}.key"}
    files["tls_cert"].write_bytes(cert.public_bytes(pem))
    files["tls_key"].write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return files


@pytest.mark.parametrize("kind", ["RSA", "P-256", "P-384"])
def test_a_key_that_is_admitted_works_on_both_sides(kind, tmp_path):
    files = self_signed(kind, tmp_path)
    with (
        embedded(tls_client_ca=files["tls_cert"], **files) as address,
        Client(address, tls_ca=files["tls_cert"], **files) as client,
    ):
        assert client.list_policies()


@pytest.mark.parametrize("kind", ["P-521", "Ed25519"])
def test_a_key_with_which_no_handshake_completes_is_refused(kind, tmp_path, monkeypatch):
    files = self_signed(kind, tmp_path)
    with pytest.raises(InvalidArgument, match="RSA, P-256, P-384"), embedded(**files):
        pass
    with pytest.raises(InvalidArgument, match="RSA, P-256, P-384"):
        Client(**files)

    # Should a later gRPC learn these kinds, this fails, and the refusal can go.
    monkeypatch.setattr(auth, "check_key_kind", lambda _: None)
    with (
        embedded(**files) as address,
        Client(address, tls_ca=files["tls_cert"], retry_for=0) as client,
        pytest.raises(Unavailable),
    ):
        client.list_policies()
