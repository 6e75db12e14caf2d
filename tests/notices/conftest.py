from contextlib import closing

import pytest

from tests.notices.receivers import Mail, Web
from tests.notices.rig import Desk


@pytest.fixture
def web():
    with closing(Web()) as server:
        yield server


@pytest.fixture
def mail():
    with closing(Mail()) as server:
        yield server


@pytest.fixture
def desk(tmp_path, web):
    """A database, and settings that send to the webhook `hook`."""
    desk = Desk(tmp_path)
    desk.configure(hook=web.url("hook"))
    return desk
