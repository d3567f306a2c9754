"""Takes each person out of the other people's microphones.

Another's mic cannot serve as a reference as it is, since it also holds the voice that must stay.

1. `sketch` makes a small copy of each track, on which all decisions are taken.
2. `alignment` puts the tracks that hear each other on one clock.
3. `people` finds whose track each is, and who talks when.
4. `voices` keeps of each track only its owner's voice.
5. `room` cancels those voices out of the other tracks, and `outputs` writes them.
"""
