"""An ADAS actuator that acks takeovers and honours their ttl: python actuator.py [HOST [PORT]]"""

import json
import signal
import sys
import time

import paho.mqtt.client as mqtt

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it without a traceback
TOPIC = "hprs/v1/my-car"
host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
expires = None  # Unix seconds; None until a takeover. Our clock must agree with the monitor's.


def on_alert(client: mqtt.Client, _: object, message: mqtt.MQTTMessage) -> None:
    global expires
    try:  # an exception here would end paho's thread
        alert = json.loads(message.payload)
        event, until = alert["event"], float(alert["sent_at"] + alert["ttl"])
        if until > time.time():  # or it is old news
            expires = {"raised": until, "repeated": until, "cleared": None, "lost": 0}[event]
            if expires and not alert["acknowledged"]:
                client.publish(f"{TOPIC}/ack", json.dumps({"id": alert["id"]}), qos=1)
    except Exception as error:
        print(f"ignored a message that is no alert: {error!r}", flush=True)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"{TOPIC}/takeover", qos=1)
client.on_subscribe = lambda *_: print("listening", flush=True)
client.on_message = on_alert
try:
    client.connect(host, port)
except OSError as error:
    sys.exit(f"no broker at {host}:{port} ({error}); start `hprs serve`")
client.loop_start()  # reconnects by itself

state = "driver drives"
while True:  # your control loop. A real one hands back gradually, and only to a ready driver.
    until, before = expires, state
    if until is None:
        state = "driver drives"
    else:  # only `cleared` is recovery: after `lost` or the ttl, nobody knows how the driver is
        state = "automation drives" if time.time() < until else "automation stops the car"
    if state != before:
        print(state, flush=True)
    time.sleep(0.02)
