import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import etazero
from etazero import load_results
from etazero.campaign.lookup import find
from etazero.plugin.registry import procedure_names
from etazero.uncertainty.what_if import rescaled
from tests.plugins import standard
from tests.simulators import efficiency as rig
from tests.support import command, evaluated, written

ROOT = Path(__file__).parents[2]


def campaign_in(folder, table=None, **changes):
    campaign = rig.campaign(rig.calibration_sources()) | changes
    return written(folder, campaign, {"log.csv": table or rig.points()})


def test_results_json_equals_the_python_result(tmp_path):
    path = campaign_in(tmp_path)
    code, output = command("run", path, "-o", tmp_path / "out", "--no-pdf")
    assert code == 0 and re.search(r"eta0 +0\.780 +± 0\.02", output)
    document = json.loads((tmp_path / "out/results.json").read_text())
    assert document == etazero.evaluate(path).to_dict()
    digest = hashlib.sha256((tmp_path / "log.csv").read_bytes()).hexdigest()
    assert document["inputs"][0]["sha256"] == digest


def test_no_result_exits_with_1_and_still_writes(tmp_path):
    path = campaign_in(tmp_path, rig.points(inlets=(50, 55)))
    code, output = command("run", path, "-o", tmp_path, "--no-pdf")
    assert code == 1 and "too-few-levels" in output
    assert (tmp_path / "results.json").exists()


def test_a_refusal_leaves_earlier_output_alone(tmp_path):
    (tmp_path / "results.json").write_text("earlier")
    path = campaign_in(tmp_path, fluid={"name": "oil"})
    before = sorted(tmp_path.iterdir())
    code, output = command("run", path, "-o", tmp_path)
    assert code == 2 and f"{path}, fluid.name" in output
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "results.json").read_text() == "earlier"


def test_a_signed_sheet_and_an_input_file_are_never_overwritten(tmp_path):
    path = campaign_in(tmp_path / "a")
    (tmp_path / "datasheet.pdf").write_bytes(b"%PDF /ByteRange")
    assert command("run", path, "-o", tmp_path, "--no-pdf")[0] == 2
    campaign = rig.campaign() | {"tests": {"efficiency": {"files": "budgets.csv"}}}
    path = written(tmp_path / "b", campaign, {"budgets.csv": rig.points()})
    code, output = command("run", path, "-o", path.parent, "--no-pdf")
    assert code == 2 and "input file" in output


@pytest.mark.parametrize("digits", [400, 5000])
def test_a_number_too_long_for_a_float_is_refused(tmp_path, digits):
    path = campaign_in(tmp_path, site={"tilt": 777})
    path.write_text(path.read_text().replace("777", "7" * digits))
    code, output = command("run", path, "-o", tmp_path)
    assert (code, "over 300 digits" in output, "site.tilt" in output) == (2, True, digits == 400)


def test_users_text_cannot_steer_the_terminal(tmp_path):
    specimen = {"name": "\x1b[2J[bold]x", "area": rig.AREA, "area_basis": "gross"}
    _, output = command("run", campaign_in(tmp_path, specimen=specimen), "-o", tmp_path, "--no-pdf")
    assert "\x1b" not in output and "[bold]x" in output


def test_one_bad_campaign_does_not_stop_the_others(tmp_path):
    paths = [
        campaign_in(tmp_path / "x/a"),
        campaign_in(tmp_path / "bad", fluid={}),
        campaign_in(tmp_path / "y/a"),
    ]
    code, output = command("run", *paths, "-o", tmp_path / "out", "--no-pdf")
    assert code == 2 and "2 complete" in output and "1 refused" in output
    assert sorted(path.parent.name for path in tmp_path.glob("out/*/results.json")) == ["a", "a-2"]


def test_the_demo_keeps_a_file_that_was_changed(tmp_path):
    arguments = ("demo", "efficiency", "-o", tmp_path, "--no-pdf")
    assert [command(*arguments)[0] for _ in range(2)] == [0, 0]
    (tmp_path / "campaign.toml").write_text("mine")
    assert command(*arguments)[0] == 2
    assert (tmp_path / "campaign.toml").read_text() == "mine"


def test_every_procedure_is_listed():
    code, output = command("procedures")
    assert code == 0 and all(f"\n{name}: " in f"\n{output}" for name in procedure_names())
    code, output = command("procedures", *procedure_names())
    assert code == 0 and re.search(r"t_in +±0.1 K", output)


def test_help_loads_no_heavy_library():
    script = "import sys, etazero.cli as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pydantic", "polars", "fastapi"} & set(loaded.stdout.split())


def test_what_if_gives_what_a_new_evaluation_gives(tmp_path):
    def k0(pyranometer):
        sources = [
            standard("irradiance", pyranometer, dof=5),
            standard("t_amb", 0.3),
            standard("delta_t", 0.03),
        ]
        pair = {"correlation": [{"between": ["irradiance", "delta_t"], "r": 0.4}]}
        return evaluated(rig.campaign(sources) | pair, {"log.csv": rig.points()})

    before, after = (
        find(load_results(k0(limit)).tests, "eta0").quantity for limit in ("2 %", "0.5 %")
    )
    tried = rescaled(before, {"irradiance.1": 0.25})
    assert (tried.u, tried.k) == pytest.approx((after.u, after.k), rel=1e-5)
    etazero.write_results(k0("2 %"), tmp_path, pdf=False, tables=False)
    code, output = command("budget", tmp_path, "eta0", "--if", "irradiance=0.5 %")
    assert code == 0 and f"U = {after.U:.3g}" in output and "Sensitivity" in output
    assert command("budget", tmp_path, "eta0", "--if", "irradiance=5 W/m2")[0] == 2
    assert "efficiency.k1" in command("budget", tmp_path)[1]


def test_a_procedure_from_another_package_reaches_the_sheet(tmp_path):
    """The package is the example of the docs, built and installed by pip."""
    guide = (ROOT / "docs/writing-a-procedure.md").read_text(encoding="utf-8")
    code, entry_point = (
        re.search(rf"```{kind}\n(.*?)```", guide, re.S)[1] for kind in ("python", "toml")
    )
    package, site = tmp_path / "package", tmp_path / "site"
    package.mkdir()
    (package / "pipe_loss.py").write_text(code, encoding="utf-8")
    (package / "pyproject.toml").write_text(
        '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'
        f'[project]\nname = "pipe-loss"\nversion = "1.2"\n{entry_point}'
    )
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, package], check=True)

    campaign = rig.campaign([standard("pipe_length", "0.1 m", label="Tape measure")])
    campaign["tests"] = {"pipe-loss": {"files": "t.csv", "pipe_length": 10}}
    table = {"t_in": [60.5, 101], "delta_t": [-1, -2], "t_amb": 20, "mass_flow": 0.02}
    path = written(tmp_path, campaign, {"t.csv": table})
    environment = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run(
        [sys.executable, "-m", "etazero", "run", path, "-o", tmp_path], env=environment, check=True
    )

    from pypdf import PdfReader

    text = " ".join(
        " ".join(
            page.extract_text() for page in PdfReader(tmp_path / "datasheet.pdf").pages
        ).split()
    )
    # 0.02 kg/s · 4180 J/(kg K) · 1 K over 10 m and 40 K, and 1 % of that for the length.
    assert all(
        words in text for words in ("Heat loss of a pipe", "0.2090 ± 0.0042", "Tape measure")
    )
    assert json.loads((tmp_path / "results.json").read_text())["versions"]["pipe-loss"] == "1.2"


def test_a_sheet_in_place_of_results_is_sent_to_verify(tmp_path):
    (tmp_path / "sheet.pdf").write_bytes(b"%PDF-1.7\n\xe2\xe3")
    status, output = command("budget", tmp_path / "sheet.pdf")
    assert status == 2 and "--extract" in output
