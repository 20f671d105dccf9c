import json
import sys

from paho.mqtt import client as mqtt

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("ecg/+/alarm", qos=1)
client.on_message = lambda _, __, m: print("{bed} {kind} {state}".format(**json.loads(m.payload)), flush=True)
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_forever()
