"""The samples that a release's profiles make of the logs in logs/, which have the same stems."""

from tests.released.facts import HERE, Facts, leaves, spelt
from tests.support.processes import HPRS


def log_of(name):
    (log,) = [it for it in (HERE / "logs").glob(f"{name}.*") if it.suffix != ".toml"]
    return log


def catch_up(lab, broker, heard):
    """Wait for all that was published so far. At QoS 0 the marker could overtake it."""
    lab.publish(broker.port, "hprs/all/sent", {}, flags=("-q", "1"))
    heard.expect("sent")


def profiles(lab, release):
    facts, broker = Facts(), lab.mosquitto()
    heard = lab.subscribe(broker.port)
    replays = {
        path.stem: lab.start(
            *(*HPRS, "replay", log_of(path.stem), "--profile", path),
            *("--broker", broker.url, "--speed", 0),
            env={"HPRS_PREFIX": f"hprs/{path.stem}"},
        )
        for path in sorted((release / "profiles").glob("*.toml"))
    }
    for replay in replays.values():
        assert replay.wait() == 0, replay.output
    catch_up(lab, broker, heard)
    for sample in heard.on("telemetry"):
        _, profile, vehicle, _ = sample["_topic"].split("/")
        words = [f"{name}={spelt(value)}" for name, value in leaves(sample) if name[0] != "_"]
        facts.add(f"{profile}.toml: {vehicle} at {spelt(sample['t'])}", *words)
    return facts
