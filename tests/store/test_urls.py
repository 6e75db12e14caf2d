import pytest

from bidcredit.errors import BidcreditError
from bidcredit.settings import Settings
from bidcredit.store.connection import connect
from bidcredit.store.urls import read_url


def test_a_sentinel_url_has_two_logins():
    url = read_url("redis+sentinel://desk:p%40ss@one,[::1]:5000/my%20books/2?sentinel_password=a%26b")
    assert (url.addresses, url.name) == ([("one", 26379), ("::1", 5000)], "my books")
    assert url.options == {"username": "desk", "password": "p@ss", "db": 2}
    assert url.sentinel_login == (None, "a&b")


def test_a_cluster_url_takes_the_options_of_a_plain_one():
    url = read_url("rediss+cluster://:p,w@one,two:7000/?ssl_ca_certs=ca.pem&socket_timeout=3")
    assert url.addresses == [("one", 6379), ("two", 7000)]
    assert url.options.pop("connection_class").__name__ == "SSLConnection"
    assert url.options == {"password": "p,w", "ssl_ca_certs": "ca.pem", "socket_timeout": 3}


@pytest.mark.anyio
@pytest.mark.parametrize(
    ("scheme", "rest"),
    [
        ("redis+sentinel", "127.0.0.1:1"),
        ("redis+sentinel", "127.0.0.1:1/books/x"),
        ("redis+sentinel", "127.0.0.1:1,/books"),
        ("redis+sentinel", "127.0.0.1:1/books?sentinel_pasword=x"),
        ("redis+cluster", "127.0.0.1:1/1"),
        ("redis+cluster", "127.0.0.1:70000"),
        ("redis+cluster", "127.0.0.1:1?ssl_ca_certs=ca.pem"),
        ("redis+cluster", ""),
        ("redis", "127.0.0.1:1,127.0.0.1:2"),
    ],
)
async def test_a_bad_url_gets_an_example_and_is_not_quoted(scheme, rest):
    with pytest.raises(BidcreditError) as refusal:
        async with connect(f"{scheme}://:secret@{rest}"):
            pass
    assert str(refusal.value).startswith(f"--redis: write it like {scheme}://HOST:")
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("login", ["", "desk:one%21@"])
def test_both_passwords_are_secrets(login):
    url = f"rediss+sentinel://{login}a:1,b:2/books?sentinel_password=two@x+y&ssl_ca_certs=ca.pem"
    assert Settings(redis=url).secrets >= {"two@x+y", "two@x y", *(["one%21", "one!"] if login else [])}
