import gzip
import shutil
import ssl
import subprocess

import certifi
import pytest

from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.files.downloads import download
from tests.files.web import Site

BODY = b"".join(b"%d\n" % number for number in range(2000))


@pytest.fixture
def url(site):
    site.files["/file"] = BODY
    return site.url + "/file"


def fetch(url):
    with download(url) as path:
        return path.read_bytes()


def ranges(site):
    return [request["Range"] for request in site.requests]


@pytest.mark.parametrize("etags", [True, False])
def test_a_download_goes_on_from_each_break(site, url, etags):
    site.etags, site.breaks = etags, [1001, "503", 1001, 1001, 1001]
    assert fetch(url) == BODY
    assert ranges(site) == [None, "bytes=1000-", "bytes=1000-", "bytes=2000-", "bytes=3000-", "bytes=4000-"]


def test_a_server_without_ranges_is_read_again_from_the_start(site, url):
    site.ranges, site.breaks = False, [1000]
    assert fetch(url) == BODY


def test_a_download_that_stays_short_is_refused_and_the_next_run_resumes_it(site, url):
    site.breaks = [1001, 0, 0, 0, 0]
    with pytest.raises(InvalidInput, match="broke off after 1,001 bytes: it is truncated"):
        fetch(url)
    site.breaks.clear()
    assert fetch(url) == BODY
    assert ranges(site)[-1] == "bytes=1000-"


@pytest.mark.parametrize("etags", [True, False])
def test_two_editions_are_never_spliced(site, url, etags):
    site.etags, site.breaks = etags, [1000, "503", "503"]
    with pytest.raises(InvalidInput, match="503"):
        fetch(url)
    site.files["/file"] = BODY[::-1]
    assert fetch(url) == BODY[::-1]


def test_a_download_is_kept_until_it_has_been_used(site, url, tmp_path):
    with pytest.raises(InvalidInput), download(url):
        raise InvalidInput("other.csv: is empty")
    assert fetch(url) == BODY
    assert ranges(site) == [None, f"bytes={len(BODY) - 1}-"]
    assert sum(each.stat().st_size for each in tmp_path.rglob("*") if each.is_file()) < 100


@pytest.mark.parametrize("ranges", [True, False])
def test_a_response_with_no_length_is_not_believed_at_its_first_end(site, url, ranges):
    site.lengths, site.ranges, site.breaks = False, ranges, [1000]
    assert fetch(url) == BODY


def test_a_server_that_never_serves_is_given_up_on(site, url):
    site.breaks = ["503"] * 10
    with pytest.raises(InvalidInput, match="cannot be downloaded: the server answered 503"):
        fetch(url)


def test_a_url_opens_like_a_file(site):
    site.files["/a%20b"] = gzip.compress(BODY)
    assert [file.stream.read() for file in open_inputs(site.url + "/a b")] == [BODY]


def test_a_password_is_sent_but_never_shown(site):
    with pytest.raises(InvalidInput) as error:
        fetch(site.url.replace("//", "//ann:s%40cret@") + "/missing?token=hush")
    assert str(error.value) == f"{site.url}/missing: the server answered 404 Not Found"
    assert [request["Authorization"] for request in site.requests] == ["Basic YW5uOnNAY3JldA=="]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_certifi_and_the_users_own_authority_are_trusted_and_no_other(site, tmp_path, monkeypatch):
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out ours.pem"
    subject = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{certify} {subject}".split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(ours := tmp_path / "ours.pem", tmp_path / "key")
    secure = Site()
    secure.socket = context.wrap_socket(secure.socket, server_side=True)
    secure.files["/file"] = BODY
    url = secure.url.replace("http", "https") + "/file"
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path / "none"))
    with secure:
        monkeypatch.setenv("SSL_CERT_FILE", str(ours))
        assert fetch(url) == BODY
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none"))
        with pytest.raises(InvalidInput, match=r"certificate verify failed.*SSL_CERT_FILE"):
            fetch(url)
        monkeypatch.setattr(certifi, "where", lambda: str(ours))
        assert fetch(url) == BODY
