"""Which certificates a connection to a server accepts. The chain and the host name are always checked."""

import ssl
from pathlib import Path

import certifi

from resolver.errors import InvalidSetting


def tls_context(ca_cert: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_cert)
    except OSError as error:
        raise InvalidSetting(f"{ca_cert}: cannot read a PEM certificate: {error.strerror}") from None
    if ca_cert:
        # Python 3.13 asks a CA for a key usage, which those that Elasticsearch 8.16 generates lack.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    elif not context.get_ca_certs():  # As in a fresh Python on macOS.
        context.load_verify_locations(certifi.where())
    return context
