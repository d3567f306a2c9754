"""echocancel demo"""

from pathlib import Path

from . import arguments, console


def demo(output: arguments.Folder = Path("demo"), as_json: arguments.Json = False) -> None:
    """Clean a built-in call with a path change and double talk. Needs no input."""
    from .. import demo as built_in
    from .. import plots
    from ..files.writing import writer
    from ..files.writing.output import check_outputs, make_folder

    paths = [output / name for name in ("reference.wav", "mic.wav", "cleaned.wav", "demo.png")]
    make_folder(output)
    check_outputs([(path, None) for path in paths], [])
    with console.progress("Cleaning"):
        call, out, figures = built_in.run()
    for path, audio in zip(paths, (call.reference, call.mic, out), strict=False):
        writer.write(path, audio, built_in.SAMPLERATE)
    signals = {"microphone": call.mic, "cleaned": out, "near voice": call.near}
    title = "The echo goes, and the voice in the room stays"
    plots.waveforms(paths[-1], title, signals, built_in.SAMPLERATE, built_in.EVENTS)
    if as_json:
        console.print_json({**figures, "files": paths})
        return
    print(f"ERLE, far end alone            {figures['far_end_erle_db']:.1f} dB")
    print(f"ERLE, 2 s after a path change  {figures['erle_after_change_db']:.1f} dB")
    print(f"Voice lost, both talking       {figures['double_talk_loss_db']:.1f} dB")
    print(
        f"Near voice over all the rest   {figures['voice_before_db']:.1f} dB before, "
        f"{figures['voice_after_db']:.1f} dB after"
    )
    print(f"Delay                          {console.number(figures['delay_ms'], 'ms', 0)}")
    print(f"Listen to {paths[1]}, then to {paths[2]}, and look at {paths[3]}")
