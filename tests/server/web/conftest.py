import pytest

from tests.server.web.room import serving


@pytest.fixture
def room(database):
    """With sign-in. `admin` looks after everything, and `maya` operates every plant."""
    with serving(database) as served:
        served.add_user("admin", "admin")
        served.add_user("maya", "operator")
        yield served
