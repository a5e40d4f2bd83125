"""Which certificates a connection to a server accepts. The chain and the host name are always checked."""

import os
import ssl
from pathlib import Path

import certifi

from resolver.errors import InvalidSetting


def tls_context(ca_cert: Path | None = None) -> ssl.SSLContext:
    """Trusts only `ca_cert` if there is one. Otherwise it trusts the system, SSL_CERT_FILE and certifi."""
    try:
        context = ssl.create_default_context(cafile=ca_cert)
    except OSError as error:
        raise InvalidSetting(f"{ca_cert}: cannot read a PEM certificate: {error.strerror}") from None
    if not ca_cert:
        # A fresh Python on macOS knows no authority, and Windows fetches most only when it needs them.
        context.load_verify_locations(certifi.where())
    if ca_cert or "SSL_CERT_FILE" in os.environ or "SSL_CERT_DIR" in os.environ:
        # Python 3.13 asks a CA for a key usage, which those that Elasticsearch 8.16 generates lack.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
