"""Says how two recordings are related, and maps the time of one onto the other's.

1. `sketch` makes a small copy of each, on which all decisions are taken.
2. `search` finds the stretches of one in the other. `matching` compares a single stretch.
3. `paths` sorts those sightings by the way that the sound took, and finds the clocks' drift.
4. `mapping` cuts the recording at each jump, which gives a `timemap.TimeMap`.
5. `relation` is the one door to all that. `choice` uses it to tell the mic from the reference.
6. `follower` runs the canceller along the map.
"""
