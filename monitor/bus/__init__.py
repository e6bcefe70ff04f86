"""MQTT alone: topics, the connection, reconnecting and the embedded broker."""
