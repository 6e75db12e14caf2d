import hashlib
import tomllib

import pytest

from bidcredit.errors import BidcreditError
from bidcredit.web.tokens import add_token, load_grants
from tests.support import commands
from tests.web.rig import ODD

HASH = "a" * 64
ENTRY = f'[[tokens]]\nsha256 = "{HASH}"\naccess = ["read"]\ncustomers = ["ACME"]\n'


def test_the_command_prints_a_token_and_keeps_its_hash(tmp_path):
    file, name = tmp_path / "tokens.toml", 'a\n[[tokens]]\x7f"'
    first = commands.run("token", file, "--customer", "ACME", "--customer", ODD, "--read", "--name", name)
    second = commands.run("token", file, "--all-customers", "--read", "--write")
    tokens = [each.stdout.strip() for each in (first, second)]
    hashes = [hashlib.sha256(each.encode()).hexdigest() for each in tokens]
    assert tomllib.loads(file.read_text())["tokens"] == [
        {"name": name, "sha256": hashes[0], "access": ["read"], "customers": ["ACME", ODD]},
        {"name": "", "sha256": hashes[1], "access": ["read", "write"], "all_customers": True},
    ]
    assert all(len(each) >= 43 and each not in file.read_text() for each in tokens)


@pytest.mark.parametrize("flags", ["--read", "--customer A", "--customer A --all-customers --read"])
def test_a_token_needs_one_scope_and_some_access(tmp_path, flags):
    assert "Give --customer or" in commands.refusal("token", tmp_path / "tokens.toml", *flags.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("customer", ["", "x" * 257, "\udcff"])
def test_a_token_for_an_impossible_customer_is_refused(tmp_path, customer):
    with pytest.raises(BidcreditError, match="customer"):
        add_token(tmp_path / "tokens.toml", "", ["read"], [customer])
    assert not list(tmp_path.iterdir())


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(BidcreditError, match=r"tokens\.toml: No such file"):
        add_token(tmp_path / "absent" / "tokens.toml", "", ["read"], [])


@pytest.mark.parametrize(
    "content",
    [
        ENTRY.encode("utf-16"),
        f'tokens = [{{sha256 = "{HASH}", access = ["read"], all_customers = true}}]'.encode(),
        b"[project]\n",
        b"notes",
    ],
)
def test_a_file_that_an_entry_would_spoil_is_left_alone(tmp_path, content):
    (file := tmp_path / "tokens.toml").write_bytes(content)
    with pytest.raises(BidcreditError, match=r"tokens\.toml"):
        add_token(file, "", ["read"], [])
    assert file.read_bytes() == content


@pytest.mark.parametrize(
    ("text", "count"), [("# The desk's", 1), ("\ufeff" + ENTRY.replace("\n", "\r\n").strip(), 2)]
)
def test_an_edited_file_can_be_added_to(tmp_path, text, count):
    (file := tmp_path / "tokens.toml").write_bytes(text.encode())
    add_token(file, "", ["read"], [])
    assert len(load_grants(file)) == count


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "tokens"),
        ("tokens = []", "length >= 1"),
        ("[[tokens", "not TOML"),
        (ENTRY * 2, "once"),
        (ENTRY + "all_customers = true", "either"),
        (ENTRY.replace('["ACME"]', "[]"), "either"),
        (ENTRY.replace('["ACME"]', '"ACME"'), "array"),
        (ENTRY.replace("customers", "customer"), "unknown field"),
        (ENTRY.replace("read", "admin"), "admin"),
        (ENTRY.replace(HASH, "the-token-itself"), "sha256"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, words):
    (file := tmp_path / "tokens.toml").write_text(text)
    with pytest.raises(BidcreditError, match=words) as refusal:
        load_grants(file)
    assert str(refusal.value).startswith(str(file))
    assert "the-token-itself" not in str(refusal.value)


def test_an_empty_file_does_not_start_an_open_server(tmp_path, log):
    (file := tmp_path / "tokens.toml").touch()
    assert "bidcredit token" in commands.refusal("serve", "--log", log, "--port", 0, "--tokens", file)
