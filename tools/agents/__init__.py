"""Scripted calls through real agent frameworks, in a simulated room. They reach no other host."""

import os

os.environ["OTEL_SDK_DISABLED"] = "true"
os.environ["HF_HUB_OFFLINE"] = os.environ["ORT_DISABLE_TELEMETRY"] = "1"
