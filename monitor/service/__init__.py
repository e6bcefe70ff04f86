"""The engine: queues, the fleet and the recorder."""
