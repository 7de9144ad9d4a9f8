import pytest

from headrace.errors import InputError
from headrace_server.store import plants
from tests.server.station import GALKOT


def test_a_change_is_kept_with_who_made_it(galkot):
    changed = GALKOT.replace('"Galkot"', '"Galkot\'s <b>"')
    assert galkot.do(plants.change, "galkot", changed, "sita").revision == 2
    assert galkot.do(plants.change, "galkot", changed, "ram").revision == 2
    history = galkot.do(plants.history, galkot.number)
    assert [(each.changed_by, each.text) for each in history] == [
        ("sita", changed),
        ("test", GALKOT),
    ]
    assert galkot.do(plants.summaries)[0].name == "Galkot's <b>"


def test_bad_changes_are_refused_whole(galkot):
    with pytest.raises(InputError, match="already"):
        galkot.do(plants.add, GALKOT, "test")
    with pytest.raises(InputError, match="keeps its id"):
        galkot.do(plants.change, "galkot", GALKOT.replace('"galkot"', '"other"'), "test")
    with pytest.raises(InputError, match="gross_head"):
        galkot.do(plants.change, "galkot", GALKOT.replace('"22 m"', '"22 kW"'), "test")
    assert galkot.stored.text == GALKOT
    assert galkot.do(plants.find, "no\0such") is None


def test_the_design_that_sql_can_read_holds_no_password(galkot):
    device = """
        [[devices]]
        id = "level"
        url = "mqtt://sensor:hunter2@127.0.0.1"
        points = [{ signal = "forebay_level", topic = "level" }]
    """
    galkot.do(plants.change, "galkot", GALKOT + device, "test")
    ((design,),) = galkot.sql("SELECT design FROM plant_files WHERE revision = 2")
    assert design["gross_head"] == 22
    assert "hunter2" not in str(design)
