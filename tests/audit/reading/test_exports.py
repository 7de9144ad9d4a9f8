"""Files in the shapes that loggers, historians and logbooks give."""

from datetime import datetime

import numpy as np
import pytest

from headrace.errors import InputError
from tests.audit.reading.samples import ZONE, noted, read

# Each holds 30.5 kW at 13:00 and 31 kW at 14:00 on 13 March 2024, and needs these options.
EXPORTS = {
    "HOBO": (
        '"Plot Title: 1"\n"#","Date Time, GMT+05:45","Power, W (LGR S/N: 123, SEN S/N: 4)","Host"\n'
        "1,03/13/24 01:00:00 PM,30500,\n2,03/13/24 02:00:00 PM,31000,Logged\n",
        {"map": ("Power=u1.power",)},
    ),
    "inverter portal": (
        "sep=;\nVersion CSV1|Linebreaks CR/LF\n\n;SN: 1;SN: 1\n;Yield;Power\n;Counter;Analog\n"
        "dd.MM.yyyy HH:mm;kWh;kW\n13.03.2024 13:00;12,567;30,500\n13.03.2024 14:00;43,067;31,000\n",
        {"map": ("Power=u1.power",)},
    ),
    "InfluxDB": (
        "#group,false,false,true\n#datatype,string,long,dateTime,double,string\n"
        ",result,table,_time,_value,_field\n"
        ",,0,2024-03-13T07:15:00Z,30.5,u1.power\n,,0,2024-03-13T08:15:00Z,31,u1.power\n"
        ",,1,2024-03-13T07:15:00Z,.3,u1.flow\n,,1,2024-03-13T08:15:00Z,.3,u1.flow\n",
        {"pivot": "_field"},
    ),
    "HMI panel": (
        '"VarName";"TimeString";"VarValue";"Validity"\n"P";"13.03.2024 13:00:00";30,5;1\n'
        '"F";"13.03.2024 13:00:00";50,1;1\n"P";"13.03.2024 14:00:00";31;1\n',
        {"pivot": "VarName", "map": ("P=u1.power",)},
    ),
    "a time column for each signal": (
        "t1,u1.flow,t2,u1.power\n2024-03-13 13:10,0.3,2024-03-13 13:00,30.5\n"
        "2024-03-13 14:10,0.3,2024-03-13 14:00,31\n2024-03-13 14:40,0.3,,\n",
        {},
    ),
    "end before start": (
        "End,Start,u1.power/kW\n2024-03-13 14:00,2024-03-13 13:00,30.5\n"
        "2024-03-13 15:00,2024-03-13 14:00,31\n",
        {},
    ),
    "AM and PM apart": (
        "Date,Time,,u1.power\n2024-03-13,1:00,PM,30.5\n2024-03-13,2:00,PM,31\n",
        {},
    ),
    "logbook with ditto marks": (
        'S.N.,Date,Time,kW,Hz\n1,2080/11/30,1 PM,30.5,50\n2,-do-,2pm,31,"\n',
        {"map": ("kW=u1.power", "Hz=u1.frequency")},
    ),
    "hours under a title": (
        "Station,Galkot\nDate,Hour,u1.power\n2024-03-13,13,30.5\n2024-03-13,14,31\n",
        {},
    ),
    "Spanish": (
        "Fecha;Hora;Potencia (kW)\n13/03/2024;1:00:00 p. m.;30,5\n13/03/2024;2:00:00 p. m.;31\n",
        {"map": ("potencia=u1.power",)},
    ),
    "figures around the header": (
        "2024-05-01,50\ntime,u1.power\nMax,31\nMin,30\n"
        "2024-03-13 13:00,30.5\n2024-03-13 14:00,31\n",
        {},
    ),
    "words that are also zones": (
        "Wet season times on the Cat\nEst. time,u1.power\n"
        "2024-03-13 13:00,30.5\n2024-03-13 14:00,31\n",
        {},
    ),
    "a clock that was not set": (
        "time,u1.power\n1970-01-01 00:00,7\n2024-03-13 13:00,30.5\n2024-03-13 14:00,31\n",
        {},
    ),
    "code for headings": (
        "time,<script>alert(1)</script>\n2024-03-13 13:00,30.5\n2024-03-13 14:00,31\n",
        {"map": ("<script>alert(1)</script>=u1.power",)},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(name, capfd):
    content, options = EXPORTS[name]
    columns = read(content, **options).columns
    times = [datetime(2024, 3, 13, hour, tzinfo=ZONE).timestamp() for hour in (13, 14)]
    np.testing.assert_array_equal(columns.time, times)
    np.testing.assert_allclose(columns["u1.power"], [30.5, 31])
    assert capfd.readouterr().err == ""  # a panic in polars prints, even when it is caught


def test_a_meter_that_counts_output_as_negative():
    file = "time,P\n2024-03-13 13:00,-30\n2024-03-13 14:00,-31\n"
    assert noted(read(file, map=("P=u1.power",)), "--map 'P=u1.power:-1 kW'")
    assert read(file, map=("P=u1.power:-1 kW",)).columns["u1.power"].tolist() == [30, 31]


def test_a_point_that_may_mark_thousands_is_held_against_the_design():
    file = "time;u1.power [W]\n2024-03-13 13:00;30.100\n2024-03-13 14:00;31.200\n"
    with pytest.raises(InputError, match=r"'30\.100'.*--decimal comma"):
        read(file)
    assert read(file, table={"decimal": "comma"}).columns["u1.power"][0] == pytest.approx(30.1)
    assert noted(read(file.replace("[W]", "[kW]")), "'30.100'", "--decimal comma")
