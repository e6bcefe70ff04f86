"""From points in a world frame to what each driver would sense."""
