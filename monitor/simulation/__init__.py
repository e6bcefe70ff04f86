"""Traffic to watch: the demo's motorway, and SUMO."""
