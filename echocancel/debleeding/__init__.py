"""Takes each person out of the other people's microphones.

Another's mic cannot serve as a reference as it is, since it also holds the voice that must stay.

1. `tracks` picks the microphones out of the files, and `alignment` puts them on one clock.
2. `arrival` finds which mic each sound reaches first. From that, `people` finds who talks when.
3. `voices` keeps of each track only its owner's voice.
4. `room` cancels those voices out of the other tracks, and `verdict` says how that went.
5. `outputs` writes the results.
"""
