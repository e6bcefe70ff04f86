"""A stand-in eye tracker for publisher.py: python gaze_sender.py [HOST [PORT]]

Its driver watches the road, but looks away for 1.8 s at the marker "phone rings". With a real
tracker you need only the connection and the loop at the end. Ctrl+C stops it.
"""

import json
import signal
import sys
import time

import paho.mqtt.client as mqtt

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it without a traceback
TOPIC = "hprs/v1/my-car"
host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
away_until = 0.0


def on_sample(_client: mqtt.Client, _: object, message: mqtt.MQTTMessage) -> None:
    global away_until
    if b"phone rings" in message.payload:
        away_until = time.perf_counter() + 1.8


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"{TOPIC}/telemetry")
client.on_subscribe = lambda *_: print("sending gaze; Ctrl+C stops", flush=True)
client.on_message = on_sample
try:
    client.connect(host, port)
except OSError as error:
    sys.exit(f"no broker at {host}:{port} ({error}); start `hprs serve`")
client.loop_start()

while True:  # keep sending: after 0.5 s without a value, the monitor takes the gaze as unknown
    gaze = "away" if time.perf_counter() < away_until else "road"
    client.publish(f"{TOPIC}/signals", json.dumps({"gaze": gaze}))
    time.sleep(1 / 30)
