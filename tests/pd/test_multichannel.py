"""-mc: one cord for all channels on Pd 0.54 and later, and a clear refusal before."""

import numpy as np
import pytest

import harness
from files import written
from measures import level
from signals import noise, timed


def pd_has(box):
    try:
        harness.run(box, 0)
    except harness.PdFailed:
        return False
    return True


HAS_MULTICHANNEL = pd_has("snake~")
needs_multichannel = pytest.mark.skipif(not HAS_MULTICHANNEL, reason="needs PD= to name Pd 0.54 or later")
SOUNDS = [noise(0.5, seed) for seed in range(3)]
SCRIPT = timed(["transpose 3", "stretch 1.5", "play"])


def through_snakes(folder, box, inputs, outputs, script=SCRIPT, block=64, **options):
    """Runs `box` with `inputs` packed into its first inlet, and its first outlet unpacked."""
    patch = harness.Patch()
    subject = patch.chain("r subject", box, f"snake~ out {outputs}")[1]
    patch.add(f"block~ {block}")
    patch.add("inlet", x=1000)  # for the harness's own cord
    if inputs:
        pack = patch.add(f"snake~ in {len(inputs)}")
        patch.connect(pack, 0, subject)
        for i in range(len(inputs)):
            patch.connect(patch.chain("r _start", f"tabplay~ in{i}")[1], 0, pack, i)
    for i in range(outputs):
        patch.connect(subject + 1, i, patch.add("outlet~", x=10 * i))
    (folder / "snakes.pd").write_text(patch.text())
    arrays = {f"in{i}": x for i, x in enumerate(inputs or SOUNDS)}
    return harness.run("snakes", 0.4, script, arrays=arrays, signal_outlets=outputs, paths=[str(folder)], **options)


def one_cord_each(inputs):
    return harness.run(f"pvtsm~ -live -ch {len(inputs)}", 0.4, SCRIPT, inputs=inputs, signal_outlets=len(inputs)).audio


@pytest.mark.skipif(HAS_MULTICHANNEL, reason="needs Pd 0.53")
def test_an_older_pd_is_told_what_it_needs():
    with pytest.raises(harness.PdFailed, match="pvtsm~: -mc: needs Pd 0.54 or later"):
        harness.run("pvtsm~ -mc -ch 2", 0.01)


@needs_multichannel
@pytest.mark.parametrize("block", [1, 64, 512])
def test_arrays_sound_as_through_separate_outlets(tmp_path, block):
    result = through_snakes(tmp_path, "pvtsm~ -mc in0 in1 in2", [], 3, block=block)
    wanted = harness.run("pvtsm~ in0 in1 in2", 0.4, SCRIPT, arrays={f"in{i}": x for i, x in enumerate(SOUNDS)},
                         signal_outlets=3, block=str(block)).audio
    assert not result.errors and level(wanted) > -30
    np.testing.assert_array_equal(result.audio, wanted)


@needs_multichannel
@pytest.mark.parametrize("flags, offered, taken", [
    ("-mc -ch 3", 3, 3), ("-mc", 3, 3), ("-mc -ch 2", 3, 2), ("-mc -ch 3", 2, 3), ("", 3, 1)])
def test_live_input_is_followed_cut_or_filled_with_silence(tmp_path, flags, offered, taken):
    result = through_snakes(tmp_path, f"pvtsm~ -live {flags}", SOUNDS[:offered], 4)
    wanted = one_cord_each([*SOUNDS[:offered], np.zeros(100)][:taken])
    assert not result.errors and level(wanted) > -30
    np.testing.assert_array_equal(result.audio[:, :taken], wanted)
    assert not result.audio[:, taken:].any()


@needs_multichannel
def test_more_channels_than_the_limit_get_an_error_and_the_first_play(tmp_path):
    result = through_snakes(tmp_path, "pvtsm~ -live -mc -buffer 100", SOUNDS * 22, 1)
    assert len(result.errors) == 1 and "only the first 64" in result.errors[0]
    assert level(result.audio) > -30


@needs_multichannel
def test_the_scrub_inlet_follows_the_one_audio_inlet(tmp_path):
    result = through_snakes(tmp_path, "pvtsm~ -live -mc -scrub", SOUNDS, 3, script=[])
    wanted = harness.run("pvtsm~ -live -ch 3 -scrub", 0.4, inputs=SOUNDS, signal_outlets=3).audio
    assert level(wanted) > -30
    np.testing.assert_array_equal(result.audio, wanted)


@needs_multichannel
@pytest.mark.parametrize("flags", ["-sync", "-exact"])
def test_the_other_signal_inlets_and_where_stay_single(tmp_path, flags):
    def sounds(multichannel):
        patch = harness.Patch()
        patch.add("inlet", x=1000)
        player = patch.chain("r subject", f"pvtsm~ {'-mc' * multichannel} {flags} -signals -where in0 in1")[1]
        sources = [["phasor~ 3"], ["sig~ 0.7"], ["osc~ 6"]][flags != "-sync":]
        for inlet, source in enumerate(sources, 1):
            patch.connect(patch.chain(*source)[0], 0, player, inlet)
        outlets = [(player, i) for i in range(3)]
        if multichannel:
            patch.connect(player, 0, unpack := patch.add("snake~ out 2"))
            outlets = [(unpack, 0), (unpack, 1), (player, 1)]
        for i, (box, outlet) in enumerate(outlets):
            patch.connect(box, outlet, patch.add("outlet~", x=10 * i))
        (tmp_path / "all.pd").write_text(patch.text())
        return harness.run("all", 0.4, timed(["loop 1", "looprange 50 200", (0.0123, "play")]), signal_outlets=3,
                           arrays={"in0": SOUNDS[0], "in1": SOUNDS[1]}, paths=[str(tmp_path)]).audio

    assert level(sounds(True)[:, 1]) > -30 and sounds(True)[:, 2].max() > 190
    np.testing.assert_array_equal(sounds(True), sounds(False))


@needs_multichannel
def test_a_live_loop_has_all_the_channels(tmp_path):
    script = timed(["loop 1", (0.1, "play 100 0")])
    y = through_snakes(tmp_path, "pvtsm~ -live -mc", SOUNDS, 3, script=script).audio
    np.testing.assert_allclose(y[9500:12500], np.transpose(SOUNDS)[9500 - 8820: 12500 - 8820], atol=1e-5)


@needs_multichannel
@pytest.mark.parametrize("box", ["pvtsm~ -mc", "pvtsm~ -mc -ch 3"])
def test_a_file_comes_out_with_all_its_channels(tmp_path, box):
    x = np.stack(SOUNDS, 1)
    script = timed(["wait 1", f"open {written(tmp_path / 'a.wav', x)}", "play"])
    y = through_snakes(tmp_path, box, [], 3, script).audio
    assert np.abs(y - x[: len(y)]).max() < 1e-5
