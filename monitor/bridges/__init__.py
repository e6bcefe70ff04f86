"""Our own clients of the bus: the demo's cars, SUMO, replay and the simulated actuator."""
