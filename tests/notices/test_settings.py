import pytest

from bidcredit.errors import BidcreditError
from bidcredit.notices.sender import sender_for
from bidcredit.notices.settings_file import load_settings
from tests.notices.receivers import SECRET

URL = f"https://127.0.0.1/{SECRET}"
MAIL = '[mail]\nhost = "mail.example"\nfrom = "desk@example.com"\n'
A = "[destinations.a]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it has 0 destinations"),
        (f"{A}slack = {URL}", "it is not TOML"),
        (f'{A}slak = "{URL}"', "[destinations.a]: It has an unknown field `slak`. Its keys are email, slack"),
        (f'{A}"{URL}" = 1', "unknown field (not shown)"),
        (f'[destinations."{URL}"]', "destination 1: name it"),
        (f'[destinations]\na = "{URL}"', "[destinations.a]: Expected"),
        (f'{A}slack = "{URL}"\nteams = "{URL}"', "give exactly one of"),
        (f'{A}slack = "127.0.0.1/{SECRET}"', "slack: give the whole address"),
        (f'{A}webhook = "http://127.0.0.1:{SECRET}/"', "webhook: give the whole address"),
        (f'{A}slack = "${{MADE_UP_UNSET}}"', "the variable MADE_UP_UNSET is not set"),
        (f'{A}slack = "{URL}"\nkinds = ["alerts"]', "kinds: choose among alert, call"),
        (f'{A}slack = "{URL}"\ncustomers = []', "customers: Expected"),
        (f'{A}slack = "{URL}"\ncustomers = "ACME"', "customers: Expected"),
        (f'{A}webhook = "{URL}"\ntoken = "{SECRET}\\nX: y"', "token: give one word"),
        (f'{A}apprise = "made-up://{SECRET}"', "Apprise cannot use it"),
        (f'{A}email = "a@example.com"', "Add a [mail] table"),
        (f'{MAIL}{A}email = "a@example.com, b@example.com"', "write an address like"),
        (f'{MAIL}security = "{SECRET}"', "security: Choose among"),
        (f'{MAIL}security = "none"\nuser = "u"\npassword = "{SECRET}"', "would travel in the clear"),
        (f'{MAIL}password = "{SECRET}"', "user and password go together"),
        ("quiet_minutes = -1", "quiet_minutes: Expected"),
    ],
)
def test_a_mistake_is_placed_and_no_secret_is_quoted(tmp_path, text, words):
    (file := tmp_path / "notices.toml").write_text(text)
    with pytest.raises(BidcreditError) as caught:
        list(map(sender_for, load_settings(file).destinations))
    assert words in str(caught.value)
    assert SECRET not in str(caught.value)


def test_secrets_may_come_from_variables(tmp_path, monkeypatch):
    monkeypatch.setenv("MADE_UP", SECRET)
    (file := tmp_path / "notices.toml").write_text(
        f'state = "kept/here"\n{MAIL}user = "u"\npassword = "${{MADE_UP}}"\n'
        f'{A}slack = "https://127.0.0.1/${{MADE_UP}}"\n[destinations.b]\nemail = "b@example.com"'
    )
    settings = load_settings(file)
    slack, email = settings.destinations
    assert (slack.address, email.mail.password, email.mail.port) == (URL, SECRET, 587)
    assert settings.state == tmp_path / "kept/here"
    assert SECRET not in repr(settings)
