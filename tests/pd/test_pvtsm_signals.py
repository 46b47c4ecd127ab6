"""-signals and -where."""

import numpy as np
import pytest
from scipy import signal

import harness
from harness import RATE
from measures import clicks, error, hit_times, level, part, pitch
from signals import clock, noise, play, replies, sine, ticks, timed


def modulated(x, seconds, speed, semitones, *script, flags="", **options):
    return play(x, seconds, *script, flags=f"-signals {flags}", inputs=[None, speed, semitones], **options)


def semitones_of(y, hertz):
    angle = np.unwrap(np.angle(signal.hilbert(y[:, 0] * np.hanning(len(y)))))
    return 12 * np.log2(np.maximum(np.gradient(angle) * RATE / (2 * np.pi * hertz), 1e-9))


def wave_in(curve, hertz):
    """From 0.5 to 1.5 s: the amplitude at that frequency, its delay in ms, and the most that is left over."""
    angle = 2 * np.pi * hertz * part(clock(2), 0.5, 1.5)
    basis = np.stack([np.sin(angle), np.cos(angle), np.ones(len(angle))], 1)
    fit = np.linalg.lstsq(basis, part(curve, 0.5, 1.5), rcond=None)[0]
    return (np.hypot(*fit[:2]), -1000 * np.arctan2(fit[1], fit[0]) / (2 * np.pi * hertz),
            np.abs(part(curve, 0.5, 1.5) - basis @ fit).max())


@pytest.mark.parametrize("is_live", [False, True], ids=["array", "live"])
def test_a_vibrato_keeps_its_depth_and_has_no_steps(mode, is_live):
    x, vibrato = sine(2, 1000), 0.5 * np.sin(2 * np.pi * 6 * clock(2))
    y = (harness.run("pvtsm~ -live -signals", 2, timed([mode]), inputs=[x, None, vibrato], signal_outlets=1)
         if is_live else modulated(x, 2, None, vibrato, mode, "play")).audio
    depth, delay, rest = wave_in(semitones_of(y, 1000), 6)
    assert depth == pytest.approx(0.5, rel=0.01) and 2 < delay < 2.4
    assert mode != "mode auto" or (rest < 0.005 and clicks(y) < -80)


@pytest.mark.parametrize("hertz, kept", [(30, 0.99), (100, 0.9)])
def test_how_fast_a_transposition_is_followed(hertz, kept):
    y = modulated(sine(2, 2000), 2, None, 0.5 * np.sin(2 * np.pi * hertz * clock(2)), "play").audio
    assert wave_in(semitones_of(y, 2000), hertz)[0] > 0.5 * kept


@pytest.mark.parametrize("hertz, most", [(1, 1.02), (3, 1.1), (6, 1.35)])
def test_how_fast_a_speed_is_followed(hertz, most):
    """The source swells steadily, so the level that is heard tells the position."""
    x = sine(3, 2000) * (0.2 + clock(3) / 3)
    y = modulated(x, 2, 1 + 0.5 * np.cos(2 * np.pi * hertz * clock(2)), None, "play").audio[:, 0]
    window = np.hanning(len(y)) + 1e-9
    heard = 3 * (2 * np.abs(signal.hilbert(y * window)) / window - 0.2)
    assert 0.95 < wave_in(heard - clock(2), hertz)[0] / (0.5 / (2 * np.pi * hertz)) < most


@pytest.mark.parametrize("hertz", [0.5, 4])
def test_the_speed_passes_through_0_with_no_click(mode, hertz):
    x = sine(3)
    y = modulated(x, 3, np.cos(2 * np.pi * hertz * clock(3)), None, mode, "play", "position 1500").audio
    assert clicks(y) < max(-60, clicks(play(x, 2, mode, "speed 0.1", "play 500").audio) + 10)
    spans = [level(part(y, start, start + 0.02)) for start in np.arange(0.2, 2.9, 0.01)]
    assert mode != "mode auto" or np.abs(np.array(spans) - level(x)).max() < 1


def with_floats(folder, flags, script):
    patch = harness.Patch()
    patch.add("inlet")
    player = patch.chain("r subject", f"pvtsm~ a {flags}", "outlet~")[1]
    for inlet, name in enumerate(["speed", "semitones"], 1):
        patch.connect(patch.add(f"r {name}"), 0, player, inlet)
    (folder / "floats.pd").write_text(patch.text())
    return harness.run("floats", 2, timed(script), arrays={"a": sine(3) * clock(3) / 3}, signal_outlets=1,
                       paths=[str(folder)])


def test_floats_messages_and_flags_work_while_nothing_is_connected(tmp_path):
    script = [";speed -1", "play", (0.3, ";semitones 7"), (0.5, "transpose 12 100"), (0.7, "speed 1.5 100"),
              (1, ";speed -1"), (1.2, ";semitones 7"), (1.4, "duration 9000"), (1.6, ";semitones 99")]
    result, wanted = (with_floats(tmp_path, f"-transpose 3 {flag}", script) for flag in ("-signals", ""))
    for start in 0.1, 0.35, 0.8, 1.05, 1.25, 1.5, 1.8:
        y, x = (part(each.audio, start, start + 0.1) for each in (result, wanted))
        assert (pitch(y), level(y)) == pytest.approx((pitch(x), level(x)), abs=0.2)
    assert len(result.errors) == len(wanted.errors) == 1


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1000, -101])
def test_bad_values_are_held_off_with_one_error_an_inlet(bad):
    good = np.ones(3 * RATE)
    is_bad = (np.arange(len(good)) % 5000 > 3000) | (clock(3) > 2)
    result = modulated(sine(3), 2.9, np.where(is_bad, bad, 0.7), np.where(is_bad, bad, 5.0), "play")
    wanted = modulated(sine(3), 2.9, 0.7 * good, 5 * good, "play")
    assert error(result.audio, wanted.audio[:, 0]) < -100 and not wanted.errors
    assert len(result.errors) == 2 and "speed inlet" in result.errors[0] and "-48 to 48" in result.errors[1]


def located(x, seconds, *script, flags="", **options):
    """(the sound, the position in ms, the result)."""
    result = harness.run(f"pvtsm~ -where a {flags}", seconds, timed(script), arrays={"a": x}, signal_outlets=2,
                         message_outlets=[2], **options)
    return *result.audio.T, result


HITS = 0.05 + 0.1 * np.arange(30)


@pytest.mark.parametrize("script", [
    ["speed 0.3", "play", "speed 2 2000"], ["timemap 300 600 1000 1000 1500 2000", "play"],
    ["stretch 1.3", "looprange 333 777", "loop 1", "play"], ["stretch 0.8", "loop 1", "play 100 600"],
    ["stretch 1.5", "transpose 7", "play", (0.5, "position 2020"), (1.25, "position 510")],
    ["exact 1", "sourcerate 48000", (0.0107, "play 200"), (0.7003, "position 1500")]])
def test_where_points_at_each_hit_as_it_is_heard(script):
    y, where, _ = located(ticks(HITS, 3), 2, *script)
    places = 1000 * HITS * (RATE / 48000 if "sourcerate 48000" in script else 1)
    heard = np.round(hit_times(y) * RATE).astype(int)
    assert len(heard) > 10 and np.abs(where[heard, None] - places).min(1).max() < 1


def test_where_is_the_integral_of_the_speed_in_every_mode(mode):
    speed = 1 + 1.5 * np.sin(2 * np.pi * 3 * clock(1))
    where = located(noise(3), 1, mode, "play", "position 500", flags="-signals", inputs=[None, speed])[1]
    assert np.abs(where - 500 - 1000 * np.cumsum(speed) / RATE)[:-64].max() < 0.1


def test_where_rests_when_the_sound_does_and_agrees_with_position():
    _, where, result = located(noise(1), 1.5, (0.1, "play 200 800"), (0.3, "pause"), (0.4, "position"), (0.5, "resume"))
    assert not part(where, 0, 0.09).any() and np.all(part(where, 1, 1.5) == 800)
    assert part(where, 0.31, 0.49) == pytest.approx(replies(result, "position")[0][1], abs=0.001)


@pytest.mark.parametrize("flag, scale", [("-scrub", 1000), ("-sync", 1 / 3)])
def test_where_is_what_is_heard_under_a_signal_too(flag, scale):
    seconds = 0.7 * clock(2) + 1.03 * (clock(2) > 1)
    y, where, _ = located(ticks(HITS, 3), 2, flags=flag, inputs=[None, scale * seconds])
    heard = np.round(hit_times(y) * RATE).astype(int)
    assert len(heard) > 10 and np.abs(where[heard, None] - 1000 * HITS).min(1).max() < 1


def test_live_where_is_how_far_behind_now():
    result = harness.run("pvtsm~ -live -where", 2, timed(["stretch 2", (1, "catchup"), (1, "stretch 1")]),
                         inputs=[noise(2)], signal_outlets=2)
    assert part(result.audio[:, 1], 0, 0.99) == pytest.approx(500 * clock(0.99), abs=0.1)
    assert not part(result.audio[:, 1], 1.01, 2).any()


def test_a_second_player_under_scrub_follows_it(tmp_path):
    patch = harness.Patch()
    patch.add("inlet")
    leader = patch.chain("r subject", "pvtsm~ -where a", "outlet~")[1]
    follower = patch.add("pvtsm~ -scrub a")
    patch.connect(leader, 1, follower, 1)
    patch.connect(follower, 0, patch.add("outlet~", x=10))
    (tmp_path / "pair.pd").write_text(patch.text())
    script = timed(["speed 0.5", "looprange 300 1000", "loop 1", "play", "speed 1.5 3000"])
    y = harness.run("pair", 2.95, script, arrays={"a": ticks(HITS, 3)}, signal_outlets=2, paths=[str(tmp_path)]).audio
    latency = replies(play(sine(0.1), 0.1, "latency", flags="-scrub"), "latency")[0][1] / 1000
    first, second = hit_times(y[:, 0]), hit_times(y[:, 1])
    assert len(first) > 25 and second - latency == pytest.approx(first, abs=0.001)
