"""What must hold for every manifest."""

import re
import warnings
from contextlib import nullcontext, suppress
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

import campaign
from campaign.execution import executor, scheduler
from campaign.planning.plan import plan
from campaign.statistics.metrics import RATES
from channels import Link, SlotKey, transmit
from receivers import RECEIVERS, simulate
from tests.campaign.small import run
from tests.fuzz.manifests import Draw

TIMES = ["seconds", "first_in_process"]


def check(seed, folder):
    """Check the manifest of `seed`. Return it as it ran, or None if planning refused it."""
    manifest = runnable(Draw(seed, folder).manifest())
    if manifest is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            result = run(manifest, folder / "whole")
        assert not result.failures, result.failures[0]["traceback"]
        rates_are_rates(result)
        views_agree(result, folder)
        link = plan(manifest).groups[0].link
        the_snr_is_as_stated(link)
        errors_vanish_with_the_noise(link)
        rows_do_not_depend_on_the_course(manifest, result, folder, seed)
    except BaseException as error:
        error.add_note(f"seed {seed}: {manifest}")
        raise
    return manifest


def runnable(manifest):
    """Leave out whatever planning refuses, as a user would, until it accepts the rest."""
    for _ in range(8):
        try:
            plan(manifest)
        except campaign.InputError as error:
            message = str(error)
        except Exception as error:
            error.add_note(str(manifest))
            raise
        else:
            return manifest
        path = re.match(r"the manifest: ([\w.]+): \S.{10}", message)
        assert path, f"the refusal names no key, or no cause: {message}"
        keys, label = path[1].split("."), re.search(r"(?:for '|receivers\.)(R\d)", message)
        if label:
            del manifest["receivers"][label[1]]
        elif (
            keys[0] == "link"
            and keys[1:]
            and keys[1] in manifest["link"].keys() - {"waveform", "channel"}
        ):
            del manifest["link"][keys[1]]
        elif keys[0] == "suite" or keys[1:2] == ["condition"]:
            del manifest["suite"], manifest["sweep"]["condition"]
        elif keys[0] in ("claims", "controls", "confusion", "stop"):
            manifest.pop(keys[0])
            manifest.setdefault("stop", {"max_slots": 3})
        else:
            break
    return None


def rates_are_rates(result):
    cube = result.cube
    for name, rate in ((name, rate) for name, rate in RATES.items() if name in cube):
        value, low, high = (cube[name + end].values for end in ("", "_low", "_high"))
        assert not (value < 0).any() and not (low > value + 1e-12).any(), name
        assert not (high < value - 1e-12).any(), name
        if rate.is_share:
            assert (np.isnan(value) == np.isnan(high)).all() and not (high > 1).any(), name
    assert (np.isfinite(cube.ber) == (cube.bits > 0)).all()
    if "throughput" in cube and "residual_bler" not in cube:
        np.testing.assert_allclose(cube.throughput, 1 - cube.bler, atol=1e-9)
    if "residual_bler" in cube:
        assert not (cube.residual_bler > cube.bler + 1e-9).any()


def views_agree(result, folder):
    dims, metric = list(result.grid.dims), result.stop.metric
    names = [metric, f"{metric}_low", f"{metric}_high", "slots"]
    cube = result.cube[names].to_dataframe(dims)
    for view in (result.table(metric), pd.read_csv(result.to_csv(folder / "all.csv"))):
        shown = view.set_index(dims)[names]
        assert (cube.slots > 0).sum() == (shown.slots > 0).sum()
        np.testing.assert_allclose(shown, cube.loc[shown.index], rtol=1e-9)
    panels = result.plot(metric).axes
    drawn = np.concatenate(
        [np.ravel(line.get_xydata()[:, 1]) for ax in panels for line in ax.lines]
    )
    most = 1 if result.searched else np.inf  # A rate of 1 says nothing of where a level lies.
    shown = [np.isclose(drawn, value).any() for value in cube[metric] if 0 < value < most]
    assert all(shown) or (result.searched and any(shown))  # It shows those near its level.
    assert result.name in repr(result) and result.name in result._repr_html_()


def bare(link, **changes):
    """The link without pilots, code and impairments."""
    kept = {name: getattr(link, name) for name in ("waveform", "channel", "antennas", "direction")}
    return Link(**kept | changes)


def the_snr_is_as_stated(link):
    """After demodulation the signal has the power 1 at each antenna, and unit noise stays so."""
    if link.needs_snr:
        return
    link, powers = bare(link), []
    slots = link.available_slots or 24
    keys = [SlotKey(5, index) for index in range(slots)]
    keys += [SlotKey(5, n, history=True) for n in range(getattr(link.channel, "history_slots", 0))]
    for key in keys:
        (sent,) = transmit(link, link.draw(key), key, "random").receptions
        grids = sent.signal, sent.noise
        if link.simulate == "time":
            grids = (link.waveform.demodulate(each, link.timing_offset) for each in grids)
        powers.append([np.mean(abs(grid) ** 2) for grid in grids])
    (signal, noise), (spread, _) = np.mean(powers, axis=0), np.std(powers, axis=0)
    chance = 0 if link.available_slots else 5 * max(spread, 0.2) / slots**0.5
    chance *= link.channel.normalize != "slot" and link.channel.fades
    lost = 2 * max(link.taps - 1 - link.waveform.cyclic_prefix, 0) / link.waveform.block_length
    assert abs(signal - 1) < 0.06 + chance + lost / 2 + 2 / (slots * sent.bits.size) ** 0.5, signal
    assert abs(noise - 1) < 0.02 + 4 / (slots * sent.bits.size / 2) ** 0.5, noise


def errors_vanish_with_the_noise(link):
    if link.needs_snr or link.scene.rx < link.scene.tx:
        return
    link, receiver = bare(link), RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})
    if link.has_unmodelled_interference:
        return
    trials = [simulate(receiver, link, SlotKey(5, 0), snr).counts for snr in (10, 70)]
    noisy, clean = (each["bit_errors"] for each in trials)
    assert clean <= noisy / 20, (noisy, clean)


def rows_do_not_depend_on_the_course(manifest, result, folder, seed):
    """An interrupted run in blocks of one slot gives the same rows, and so does a replay."""
    wait, waits = executor.InProcess.wait, iter(range(10**9))

    def interrupted(self, timeout):
        if next(waits) == 3 + seed % 7:
            raise KeyboardInterrupt
        return wait(self, timeout)

    with mock.patch.object(scheduler, "_TASK_SECONDS", 1e-9):
        with (
            suppress(KeyboardInterrupt),
            mock.patch.object(executor.InProcess, "wait", interrupted),
        ):
            run(manifest, folder / "pieces")
        pieces = run(manifest, folder / "pieces")
    ours, theirs = (each.per_slot.drop_vars(TIMES) for each in (result, pieces))
    xr.testing.assert_equal(ours, theirs)
    cells = np.argwhere(result.cube.slots.values)
    label, *place = (
        axis.values[at] for axis, at in zip(result.grid.axes, cells[seed % len(cells)], strict=True)
    )
    with (
        mock.patch("campaign.replay.recompute.pictures", return_value=[])
        if seed % 8
        else nullcontext()
    ):
        replayed = result.replay(label, **dict(zip(result.grid.dims[1:], place, strict=True)))
    assert "these are the stored counts" in replayed.summary, replayed.summary
