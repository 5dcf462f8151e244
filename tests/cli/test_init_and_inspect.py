"""From a rig's file to a first result. The efficiency is that of the rows, worked out by hand."""

import json
import re
import tomllib

import pytest

from etazero.campaign.draft import draft_campaign
from etazero.measurements.log import DataFile
from tests.support import command

DANISH = "Tid;Indløb [°C];Udløb [°C];Luft [°C];Flow [kg/h];Sol [W/m²];Vind [m/s]"


def rig_file(header=DANISH, cells="40,0;48,0;20,1;144;900;3,1", day="17"):
    rows = (f"{day}-06-2026 11:{minute:02}:00;{cells}" for minute in range(45))
    return "\r\n".join(["Rig 2", "", header, *rows, ""]).encode("cp1252")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_bytes(rig_file())
    return tmp_path


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        (
            "Zeit;T_Vorlauf;T_Rücklauf;Außentemperatur;Volumenstrom (l/h);Einstrahlung;Windgeschw.",
            "48,0;40,0;20,1;144;900;3,1",
            ["t_out", "t_in", "t_amb", "volume_flow", "irradiance", "wind"],
        ),
        (
            "Tid;Fremløb;Returløb;Udetemp;Massestrøm;Solstråling;Vindhastighed",
            "40,0;48,0;20,1;144;900;3,1",
            ["t_in", "t_out", "t_amb", "mass_flow", "irradiance", "wind"],
        ),
        (
            "Time;Inlet temp;Tout-Tin;AirTC_Avg;FT101 [kg/s];Diffuse irradiance;Wind direction",
            "40,0;8,0;20,1;0,04;90;180",
            ["t_in", "delta_t", "t_amb", "mass_flow", "diffuse"],
        ),
    ],
)
def test_columns_are_guessed_from_their_names(header, cells, expected):
    draft = draft_campaign([DataFile("log.csv", rig_file(header, cells))], procedure="efficiency")
    pairs = [(guess.channel, guess.column) for guess in draft.guesses]
    assert pairs == list(zip(expected, header.split(";")[1:], strict=False))
    assert draft.text.count("GUESS: ") == len(expected)


def test_units_are_guessed_from_names_and_sizes():
    data = rig_file("time;te_in;outlet_F;massflow;G", "313,2;118;144;900")
    units = {guess.channel: guess.unit for guess in draft_campaign([DataFile("a", data)]).guesses}
    assert units == {"t_in": "K", "t_out": "degF", "mass_flow": "kg/h", "irradiance": None}


def test_a_draft_runs_and_its_sources_only_need_their_limits(folder):
    assert command("init", "*.csv", "--area", 2, "-o", "rig")[0] == 0
    campaign = folder / "rig" / "campaign.toml"
    text = campaign.read_text(encoding="utf-8")
    assert "uncertainty" not in tomllib.loads(text)
    head, mark, sources = text.partition("# [[uncertainty]]")
    filled = re.sub(r"(?m)^# ", "", mark + sources).replace("?", "0.5")
    campaign.write_text(head + filled, encoding="utf-8")
    assert command("run", campaign, "-o", "out", "--no-pdf")[0] == 0
    results = json.loads((folder / "out" / "results.json").read_bytes())
    (test,) = results["tests"].values()
    # Water at 44 °C has 4179 J/(kg K).
    expected = 0.04 * 4179 * 8 / (2 * 900)
    assert test["points"][0]["efficiency"]["value"] == pytest.approx(expected, rel=1e-3)
    assert "no-uncertainty-source" not in [finding["code"] for finding in test["findings"]]


def test_no_area_and_no_date_order_is_made_up(folder):
    (folder / "log.csv").write_bytes(rig_file(day="01"))
    code, output = command("init", "log.csv")
    assert (code, "specimen.area, channels.time.date_order" in output) == (0, True)
    assert command("run", "campaign.toml", "--no-pdf")[0] == 2


def test_a_time_column_whose_name_repeats_is_not_named():
    data = b"LabVIEW Measurement\nX_Value\tt_in\tX_Value\tt_out\n0\t20\t0\t28\n1\t20\t1\t28\n"
    draft = draft_campaign([DataFile("a.lvm", data)], procedure="efficiency")
    assert list(tomllib.loads(draft.text)["channels"]) == ["t_in", "t_out"]


def test_an_existing_campaign_stays(folder):
    (folder / "campaign.toml").write_text("mine")
    code, output = command("init", "log.csv")
    assert (code, "--force" in output, (folder / "campaign.toml").read_text()) == (2, True, "mine")


def test_odd_names_stay_text_in_the_draft():
    name = 'inlet "A" \\ [x1] # \x7f'
    data = f"{name}\tspare \x0b = 1\n20.5\t1\n".encode()
    draft = draft_campaign([DataFile('a "b"\n.csv', data)], procedure="efficiency")
    campaign = tomllib.loads(draft.text)
    assert campaign["channels"] == {"t_in": {"column": name}}
    assert campaign["tests"]["efficiency"]["files"] == ['a "b"\n.csv']


def test_inspect_shows_what_was_understood(folder):
    code, output = command("inspect", "log.csv")
    assert code == 0
    for words in ("cp1252", "semicolon", "line 3", "60 s", "2026-06-17T11:44:00", "Flow [kg/h]"):
        assert words in output
    (record,) = json.loads(command("inspect", "log.csv", "--json", "--timezone", "UTC+1")[1])
    assert record["ranges"]["Luft [°C]"] == {"unit": "degC", "min": 20.1, "max": 20.1, "missing": 0}
    assert record["time"]["first"] == "2026-06-17T11:00:00+01:00"


def test_inspect_shows_the_rest_of_a_file_whose_dates_are_open(folder):
    (folder / "log.csv").write_bytes(rig_file(day="01"))
    code, output = command("inspect", "log.csv")
    assert (code, "Vind [m/s]" in output, "date_order" in output) == (2, True, True)
    assert command("inspect", "log.csv", "--date-order", "dmy")[0] == 0


@pytest.mark.parametrize(
    "arguments",
    [["absent.csv"], ["log.csv", "--encoding", "zip"], ["log.csv", "--decimal", "x"]],
)
def test_wrong_arguments_are_refused(folder, arguments):
    assert command("inspect", *arguments)[0] == command("init", *arguments)[0] == 2
