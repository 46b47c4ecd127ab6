"""The cost and delay of each mode of [pvtsm~], and the cost of each way of handling transients."""

import harness
from bench_pvtsm import STRETCH, player, rubber_band
from costs import choices, table
from signals import replies, timed

SECONDS = 6


def delay_ms(*script: str) -> float:
    result = harness.run("pvtsm~ -live", 0.01, timed([*script, "latency"]), message_outlets=[1])
    return replies(result, "latency")[0][1]


def row(peer_ms: float, *script: str) -> list[float]:
    ms, unevenness = player(1, SECONDS, *script)
    return [ms, peer_ms / ms, unevenness, delay_ms(*script), delay_ms(*script, "delay 12")]


if __name__ == "__main__":
    peer = rubber_band(1)
    rows = {name: row(peer, f"mode {name}") for name in choices("pvtsm~", "mode")}
    for name in "hold", "hop", "reset":
        rows[f"identity, {name}"] = row(peer, "mode identity", f"transients {name}")
    table(f"Modes, mono at stretch {STRETCH}: CPU ms a second, times Rubber Band R3's speed, worst block over mean,\n"
          "live delay in ms by default and with delay 12", ["ms/s", "R3/ours", "worst", "delay", "delay 12"], rows)
