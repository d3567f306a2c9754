"""Says who talks when, and what a canceller did to each. Every ERLE that we print comes from here.

`walk` goes through the recordings once, and keeps a few powers for each 40 ms. `talk` turns those
into states, which `leftovers` checks. `echo`, `voice` and `figures` make a `Measurement` of them.
"""
