import pytest

from tests.support.database import Db
from tests.web.rig import flags_for


@pytest.fixture(params=["database", "kafka"])
def host(request, tmp_path):
    """With `flags` for a command that is given no environment, and `where` for a Python call."""
    if request.param == "database":
        db = Db(tmp_path / "desk.db")
        db.feed([])
        db.flags, db.where = ("--db", db.path), {"db": db.path}
        return db
    live = request.getfixturevalue("live")
    live.start_worker()
    live.flags, live.where = flags_for(live), {"settings": live.settings}
    return live
