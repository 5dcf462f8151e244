"""The files are written by npTDMS. Expected values are those written."""

import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from etazero.errors import InputError
from tests.simulators.logger_files import START, START_SECONDS, messages, read

INLET = 40 + np.arange(20) / 8


def tdms(*segments):
    data = io.BytesIO()
    with TdmsWriter(data) as writer:
        for channels in segments:
            writer.write_segment([ChannelObject(*channel) for channel in channels])
    return data.getvalue()


def waveform(step, unit, start=START):
    return {"wf_start_time": np.datetime64(start, "us"), "wf_increment": step, "unit_string": unit}


def test_waveforms_bring_their_times_and_units():
    fahrenheit = (INLET * 1.8 + 32).astype(np.float32)
    sun = 900.0 + np.arange(10)
    log = read(
        tdms(
            [("Rig", "t_in", fahrenheit[:5], waveform(30.0, "Deg F"))],
            [("Rig", "t_in", fahrenheit[5:]), ("Rig", "irradiance", sun, waveform(60.0, "W/m^2"))],
        )
    )
    np.testing.assert_allclose(log.channels["t_in"], INLET, rtol=1e-6)
    np.testing.assert_array_equal(log.channels["irradiance"], np.repeat(sun, 2))
    np.testing.assert_array_equal(log.time, START_SECONDS + 30 * np.arange(20))
    assert (log.clock.kind, log.files[0]["format"]) == ("absolute", "NI TDMS")


def test_a_waveform_without_a_date_has_elapsed_time():
    log = read(tdms([("Rig", "t_in", INLET, waveform(0.5, "", "1904-01-01"))]))
    assert (log.clock.kind, log.time[-1]) == ("elapsed", 9.5)


def test_a_channel_of_times_serves_the_channels_of_its_length():
    times = np.datetime64(START, "us") + np.arange(20) * np.timedelta64(10, "s")
    log = read(tdms([("Rig", "When", times), ("Rig", "t_in", INLET), ("Rig", "wind", INLET[:4])]))
    np.testing.assert_array_equal(log.time, START_SECONDS + 10 * np.arange(20))
    assert list(log.channels) == ["t_in"]
    assert "`wind`" in messages(log)["tdms-incomplete"]


def test_plain_arrays_are_a_table_of_points():
    log = read(tdms([("Rig", "t_in", np.array([20.125, 60.5, 40.0]))]))
    assert (log.time, log.channels["t_in"].tolist()) == (None, [20.125, 60.5, 40])


def test_a_group_is_chosen_by_its_channels_or_its_name():
    day = waveform(30.0, "")
    assert read(tdms([("Setup", "gain", INLET), ("Rig", "t_in", INLET, day)])).rows == 20
    both = tdms([("A", "t_in", INLET, day), ("B", "t_in", INLET[:7], day)])
    with pytest.raises(InputError, match="several groups hold readings: `A`, `B`"):
        read(both)
    assert read(both, sheet="B").rows == 7


def test_a_file_that_is_cut_short_says_so():
    log = read(tdms([("Rig", "t_in", INLET, waveform(30.0, ""))])[:-20])
    np.testing.assert_array_equal(log.channels["t_in"], INLET[:17])
    assert "tdms-incomplete" in messages(log)


@pytest.mark.parametrize("length", [4, 30, 60])
def test_a_damaged_file_is_refused(length):
    with pytest.raises(InputError, match=r"damaged|no channel"):
        read(tdms([("Rig", "t_in", INLET)])[:length] + b"\xff" * 40)
