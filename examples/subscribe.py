import json
import os
import sys

from paho.mqtt import client, subscribe


def show(_client: object, _data: object, message: client.MQTTMessage) -> None:
    print(message.topic, json.loads(message.payload).get("ac_power"), "W", flush=True)


login = {"username": "viewer", "password": os.getenv("MQTT_VIEWER_PASSWORD")}
subscribe.callback(show, "pvbus/v1/+/reading/+", hostname=sys.argv[1], port=int(sys.argv[2]), auth=login)
