"""A stand-in simulator that sends one trial of 12 s: python publisher.py [HOST [PORT]]

The driver speeds through a bank of fog in dense traffic. Then a phone rings, the lead vehicle
brakes, and the driver brakes 1.2 s later.
"""

import json
import signal
import sys
import time

import paho.mqtt.client as mqtt

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it without a traceback
host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
try:
    client.connect(host, port)
except OSError as error:
    sys.exit(f"no broker at {host}:{port} ({error}); start `hprs serve`")
client.loop_start()

RATE = 20  # samples a second
CLEAR = {"ttc": None, "surrounding": 0, "density": 5, "available_lanes": 3, "visibility": "good"}
FOG = {"ttc": 2.0, "surrounding": 4, "density": 20, "available_lanes": 1, "visibility": "fog"}
MARKERS = {7.0: "phone rings", 8.0: "lead brakes"}
speed, lead_speed, gap = 33.0, 33.0, 25.0  # m/s, m/s and m
started = time.perf_counter()

for step in range(12 * RATE):
    t = step / RATE
    braking, lead_braking = 9.2 <= t < 11.2, 8 <= t < 10
    sample = {"t": t, "speed": speed, "brake": braking, "marker": MARKERS.get(t)}
    if t < 5:  # you can describe the traffic with a few numbers
        sample |= FOG if 1 <= t < 4 else CLEAR
    else:  # or list the other vehicles, and the monitor works out ttc and surrounding
        lead = {"id": "lead", "gap": gap, "rel_speed": lead_speed - speed, "lane_offset": 0}
        sample |= {"objects": [lead], "available_lanes": 3}
    # Put no dot in the id: RabbitMQ and NATS cannot carry one.
    if client.publish("hprs/v1/my-car/telemetry", json.dumps(sample)).rc != mqtt.MQTT_ERR_SUCCESS:
        sys.exit(f"the broker at {host}:{port} hung up; check that it runs and needs no login")
    time.sleep(max(0, started + t + 1 / RATE - time.perf_counter()))  # keep to real time
    gap += (lead_speed - speed) / RATE
    speed -= 7 / RATE if braking else 0  # both brake at 7 m/s²
    lead_speed -= 7 / RATE if lead_braking else 0

client.disconnect()
