"""Many ordinary calls, drawn at random and judged by their worst moments.

A mean over a few clips hides the one call in which a decision goes wrong. This shares no code with
the training's simulator, so that the network is not judged by its own teacher.
"""
