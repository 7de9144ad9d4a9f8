"""`headrace compose prepare`."""

import json
from datetime import timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.x509.verification import PolicyBuilder, Store

from headrace.errors import InputError
from headrace_server.deployment import certificates, preparing
from headrace_server.deployment.preparing import SECRETS, prepare
from tests.rig import run_headrace


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "docker-compose.yml").touch()
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def settings(folder):
    lines = (folder / ".env").read_text().splitlines()
    return dict(line.split("=") for line in lines if not line.startswith("#"))


def verify(folder, service, name):
    """By the rules that browsers apply."""
    authority, leaf = (
        x509.load_pem_x509_certificate((folder / "private" / path).read_bytes())
        for path in ("authority/ca.pem", f"{service}/certificate.pem")
    )
    PolicyBuilder().store(Store([authority])).build_server_verifier(name).verify(leaf, [])


def test_it_makes_secrets_that_only_the_owner_can_reach(folder):
    done = run_headrace("compose", "prepare", cwd=folder, umask=0)
    made = {settings(folder)[name] for name in SECRETS}
    assert (len(made), {len(secret) for secret in made}) == (len(SECRETS), {48})
    assert not [secret for secret in made if secret in done.stdout]
    for name in (".env", "private", "private/authority-key.pem"):
        assert (folder / name).stat().st_mode & 0o077 == 0
    verify(folder, "broker", x509.DNSName("broker"))
    verify(folder, "proxy", x509.IPAddress(ip_address("127.0.0.1")))
    before = contents(folder)
    again = json.loads(run_headrace("compose", "prepare", folder, "--json").stdout)
    assert (again["written"], again["public"], contents(folder)) == ([], False, before)


def test_a_new_host_keeps_the_secrets_the_authority_and_the_old_host(folder):
    prepare(folder, "203.0.113.7")
    before, authority = settings(folder), contents(folder / "private" / "authority")
    done = prepare(folder, "Hydro.Example.org")
    assert (done.control_room, done.public) == ("https://hydro.example.org", True)
    assert settings(folder) == before | {"HEADRACE_PUBLIC_HOST": "hydro.example.org"}
    assert contents(folder / "private" / "authority") == authority
    verify(folder, "broker", x509.DNSName("hydro.example.org"))
    verify(folder, "broker", x509.IPAddress(ip_address("203.0.113.7")))
    assert prepare(folder) == done._replace(written=[])
    assert not prepare(folder, "localhost").public


def test_the_users_own_settings_and_certificate_stay(folder):
    mine = '\ufeff# Mine\r\nexport HEADRACE_DATABASE_PASSWORD="chosen"\r\nHEADRACE_HTTPS_PORT=8443'
    (folder / ".env").write_text(mine)
    assert prepare(folder).control_room == "https://127.0.0.1:8443"
    text = (folder / ".env").read_text()
    assert text.splitlines()[:3] == mine[1:].splitlines()
    assert text.count("HEADRACE_DATABASE_PASSWORD") == 1
    bought = certificates.issue(certificates.new_authority(), "a.org", ["a.org"], timedelta(9))
    (folder / "private/proxy/certificate.pem").write_text(bought.certificate_pem)
    assert {path.parent.name for path in prepare(folder, "a.org").written} == {
        "broker",
        folder.name,
    }


def test_a_certificate_near_its_end_or_damaged_is_made_again(folder, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setitem(preparing._LIVES, "proxy", timedelta(days=30))
        prepare(folder)
    assert {path.parent.name for path in prepare(folder).written} == {"proxy"}
    (folder / "private/broker/key.pem").write_text("")
    assert {path.parent.name for path in prepare(folder).written} == {"broker"}


def test_a_damaged_authority_is_never_replaced(folder):
    prepare(folder)
    (folder / "private/authority-key.pem").unlink()
    before = contents(folder)
    with pytest.raises(InputError, match="restore them from a backup"):
        prepare(folder, "hydro.example.org")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "host", ["", "https://a.org", "a.org:443", "a b", "a\nB=1", "$X", "0.0.0.0", "1.2.3.999", "::1"]
)
def test_what_is_no_host_is_refused_before_anything_is_written(folder, host):
    with pytest.raises(InputError, match=r"--host: .* is not a host"):
        prepare(folder, host)
    assert [path.name for path in folder.iterdir()] == ["docker-compose.yml"]


def test_another_folder_is_refused(tmp_path):
    done = run_headrace("compose", "prepare", tmp_path)
    assert (done.returncode, "has no docker-compose.yml" in done.stderr) == (2, True)
