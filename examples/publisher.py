"""Send a driver who speeds into fog and dense traffic: python publisher.py [HOST [PORT]]"""

import json
import sys
import time

import paho.mqtt.client as mqtt

host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.connect(host, port)
client.loop_start()

calm = {"ttc": None, "surrounding": 0, "density": 5, "available_lanes": 3, "visibility": "good"}
tight = {"ttc": 2.0, "surrounding": 4, "density": 20, "available_lanes": 1, "visibility": "fog"}

for step in range(160):  # eight seconds at 20 Hz
    t = step / 20
    sample = {"t": t, "speed": 33.0, **(tight if 1 <= t < 4 else calm)}
    # Put no dot in the id: RabbitMQ and NATS cannot carry one.
    client.publish("hprs/v1/my-car/telemetry", json.dumps(sample)).wait_for_publish(1)
    time.sleep(0.05)

client.disconnect()
