"""Real processes for tests: the command, Mosquitto, and Mosquitto's clients."""

import contextlib
import getpass
import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request

from paho.mqtt import client as mqtt
from paho.mqtt.publish import multiple
from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import ROOT, free_port, listens, tool, wait_until

HPRS = (sys.executable, "-m", "monitor")
_LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def environment(extra=None):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("HPRS_")}
    clean.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of our many children compiles us anew
    return clean | {"PYTHONPATH": str(ROOT)} | (extra or {})


def hprs(*args, env=None, stdin=None, timeout=150):
    """Run a command to its end."""
    result = subprocess.run(
        [*HPRS, *map(str, args)],
        env=environment(env),
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def json_lines(text):
    return [json.loads(line, parse_constant=_not_strict) for line in text.splitlines()]


def _not_strict(word):
    raise AssertionError(f"{word} is not strict JSON")


def write_jsonl(path, samples):
    path.write_text("".join(json.dumps(sample) + "\n" for sample in samples))
    return path


def http_get(url, headers=None):
    """The status and the body; (None, "") if nothing answers."""
    try:
        with _LOCAL.open(urllib.request.Request(url, headers=headers or {}), timeout=10) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


class Process:
    """A child whose output is collected line by line."""

    def __init__(self, *command, env=None):
        self.lines = []
        self.child = subprocess.Popen(
            [str(part) for part in command],
            env=environment(env),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()

    def _collect(self):
        with self.child.stdout as output:
            for line in output:
                self.take(line.rstrip("\n"))

    def take(self, line):
        self.lines.append(line)

    @property
    def output(self):
        return "\n".join(self.lines)

    def wait_for(self, text, timeout=30):
        wait_until(lambda: text in self.output, timeout, lambda: f"{text!r} in:\n{self.output}")

    def wait(self, timeout=30):
        code = self.child.wait(timeout)
        self._collector.join(timeout)
        return code

    def stop(self, how=signal.SIGTERM):
        self.child.send_signal(how)
        return self.wait()

    def kill(self):
        self.child.kill()
        self.wait()


class Subscriber(Process):
    """mosquitto_sub. Each message is a dict, with its _topic, _qos and _retained added."""

    def __init__(self, port, topic, *flags):
        self.messages = []
        # Under config/mosquitto/acl, a user's own ack topic is the one that echoes.
        user = flags[flags.index("-u") + 1] if "-u" in flags else None
        self._token = f"ready-{time.perf_counter_ns()}"
        self._ready = f"hprs/v1/{user}/ack" if user else f"ready/{self._token}"
        address = ("-h", "127.0.0.1", "-p", port, *flags)
        topics = ("-t", topic, "-t", self._ready)
        super().__init__(tool("mosquitto_sub"), *address, "-q", 1, *topics, "-F", "%t %q %r %p")
        self._address = address

    def wait_until_subscribed(self):
        def echoes():
            ping = [*map(str, self._address), "-t", self._ready, "-m", self._token]
            subprocess.run([tool("mosquitto_pub"), *ping], capture_output=True, timeout=10)
            return self._token in self.output

        wait_until(echoes, explain=lambda: self.output)
        return self

    def take(self, line):
        super().take(line)
        with contextlib.suppress(ValueError, TypeError, RecursionError):
            topic, qos, retained, payload = line.split(" ", 3)
            marks = {"_topic": topic, "_qos": int(qos), "_retained": retained == "1"}
            self.messages.append(json.loads(payload) | marks)

    def on(self, leaf, **fields):
        """The messages so far whose topic ends with `leaf` and which have these fields."""
        return [
            message
            for message in self.messages[:]
            if message["_topic"].endswith(f"/{leaf}") and fields.items() <= message.items()
        ]

    def expect(self, leaf, timeout=30, **fields):
        def explain():
            return f"{leaf} {fields} in:\n" + "\n".join(self.lines[-30:])

        return wait_until(lambda: self.on(leaf, **fields), timeout, explain)[0]


class Service(Process):
    def __init__(self, *args, env=None, command="serve"):
        self.http_port = free_port()
        self.url = f"http://127.0.0.1:{self.http_port}"
        super().__init__(*HPRS, command, "--http-port", self.http_port, *args, env=env)

    def status(self, path):
        return http_get(self.url + path)[0]

    def wait_until_ready(self):
        wait_until(lambda: self.status("/readyz") == 200, explain=lambda: self.output)
        return self

    def metric(self, name, **labels):
        """The sum of the series that have this name and these labels."""
        families = text_string_to_metric_families(http_get(self.url + "/metrics")[1])
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


class Mosquitto:
    """A broker on a free loopback port, which can be killed and started again."""

    def __init__(self, lab, config):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._lab = lab
        self._config = lab.folder / f"mosquitto-{self.port}.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nlog_type error\n"
            f"max_queued_messages 1000000\nlistener {self.port} 127.0.0.1\n{config}\n"
        )

    def start(self):
        self.process = self._lab.start(tool("mosquitto"), "-c", self._config)
        wait_until(lambda: listens(self.port), explain=lambda: self.process.output)
        return self


class Lab:
    """Starts processes for one test, and kills those that are left at its end."""

    def __init__(self, folder):
        self.folder = folder
        self._children = []
        self._quitting = threading.Event()

    def adopt(self, process):
        self._children.append(process)
        return process

    def start(self, *command, env=None):
        return self.adopt(Process(*command, env=env))

    def mosquitto(self, config="allow_anonymous true", *, start=True):
        broker = Mosquitto(self, config)
        return broker.start() if start else broker

    def service(self, *args, env=None, command="serve", ready=True):
        """Always pass --broker or --port, so that no test touches the default port."""
        assert {"--broker", "--port"} & set(args)
        service = self.adopt(Service(*args, env=env, command=command))
        return service.wait_until_ready() if ready else service

    def subscribe(self, port, topic="hprs/#", *flags):
        return self.adopt(Subscriber(port, topic, *flags)).wait_until_subscribed()

    def publish(self, port, topic, *payloads, flags=()):
        """One message for each payload, which is bytes or is sent as JSON. A single one goes by
        mosquitto_pub, with the flags. Its mode for several, -l, can hang on a busy machine."""
        encoded = [p if isinstance(p, bytes) else json.dumps(p).encode() for p in payloads]
        if len(encoded) > 1:
            assert not flags
            multiple([(topic, it) for it in encoded], "127.0.0.1", port)
            return
        subprocess.run(
            [tool("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(port), "-t", topic, "-s", *flags],
            input=encoded[0],
            check=True,
            timeout=60,
        )

    def keep_sending(self, port, vehicle, fields, *, rate=20, start=0):
        """A vehicle that sends in real time and reconnects, until the returned event is set."""
        stop = threading.Event()

        def send():
            client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
            client.reconnect_delay_set(0.1, 0.1)
            client.connect_async("127.0.0.1", port)
            client.loop_start()
            for step in itertools.count():
                if stop.wait(1 / rate) or self._quitting.is_set():
                    break
                sample = {"t": start + step / rate, **fields}
                client.publish(f"hprs/v1/{vehicle}/telemetry", json.dumps(sample))
            client.disconnect()
            client.loop_stop()

        threading.Thread(target=send, daemon=True).start()
        return stop

    def close(self):
        self._quitting.set()
        for process in reversed(self._children):
            process.kill()
