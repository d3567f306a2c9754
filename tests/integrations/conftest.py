import tools.agents  # noqa: F401  turns telemetry off
